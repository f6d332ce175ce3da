// Real programs through `voile expose` and `voile connect`, on real relays.
import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer as createWebServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { hasProgram } from '../../scripts/browser.mjs';
import { createPeer } from '../../src/hosts/node/index.js';
import { mailbox } from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { closing } from '../support/node/closing.js';
import { freePort } from '../support/node/loopback.js';
import { cli, devnet, launch } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

let network;
beforeAll(async () => void (network = await devnet(5)));
afterAll(() => network.stop().then(removeFolders));

const sha256 = (data) => createHash('sha256').update(data).digest('hex');
const command = (...args) => [cli, ...args.map(String), '--bootstrap', network.bootstrap[0]];
const shell = (line, options?) => launch(['-c', line], { command: 'sh', ...options }).ended;
const connectLine = (address) => [process.execPath, ...command('connect', address)].join(' ');
const newPeer = (options?) =>
  closing(createPeer({ bootstrap: network.bootstrap, webrtc: false, ...options }));

/** Starts a command, and gives the line that it prints. */
async function start(...args) {
  const running = launch(command(...args));
  onTestFinished(() => running.stop());
  return { ...running, line: (await running.printed(/^(.*)\n/))[1] };
}

async function listening(server, host = '127.0.0.1') {
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

const tcpServer = (serve) =>
  listening(createServer({ allowHalfOpen: true }, (socket) => serve(socket.on('error', () => {}))));

/** Each command is a process with a peer, so these take too long for every run. */
const longTest = test.runIf(isFull);

function needs(...programs) {
  const missing = programs.filter((name) => !hasProgram(name) && !existsSync(`/usr/sbin/${name}`));
  return test.skipIf(missing.length > 0);
}

needs('curl')('curl, a WebSocket client and `fetch` reach a web server', async () => {
  const [folder, file] = [newFolder(), randomBytes(3_000_000)];
  writeFileSync(join(folder, 'up'), file);
  const server = createWebServer((request, response) => request.pipe(response));
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(data)),
  );
  const { line: address } = await start('expose', await listening(server));
  const { line: local } = await start('connect', address, '--port', 0);
  expect(local).toMatch(/^127\.0\.0\.1:\d+$/);

  const curl = `curl -sS --noproxy '*' --data-binary @up http://${local}/a -o a http://${local}/b -o b`;
  expect(await shell(curl, { cwd: folder })).toEqual({ code: 0, stdout: '', stderr: '' });
  for (const name of 'ab') expect(sha256(readFileSync(join(folder, name)))).toBe(sha256(file));

  const socket = new WebSocket(`ws://${local}`);
  await once(socket, 'open');
  socket.send(file);
  expect(sha256((await once(socket, 'message'))[0])).toBe(sha256(file));
  socket.close(1000);
  expect((await once(socket, 'close'))[0]).toBe(1000);

  const { services } = await newPeer();
  const response = await services.fetch(address, '/', { method: 'POST', body: file });
  expect(sha256(new Uint8Array(await response.arrayBuffer()))).toBe(sha256(file));

  const site = await services.serve('site', async (request) => new Response(await request.text()));
  const { line: toSite } = await start('connect', site.address, '--port', 0);
  const twice = `curl -sS --noproxy '*' -d Hi http://${toSite}/ http://${toSite}/`;
  expect(await shell(twice)).toEqual({ code: 0, stdout: 'HiHi', stderr: '' });
});

needs('git').runIf(isFull)('git clones from a daemon', async () => {
  const [folder, file, port] = [newFolder(), randomBytes(1_000_000), await freePort()];
  const git = (...args) => execFileSync('git', args, { cwd: folder, stdio: 'pipe' });
  git('init', 'origin');
  writeFileSync(join(folder, 'origin/file'), file);
  git('-C', 'origin', 'add', 'file');
  git(
    '-C',
    'origin',
    '-c',
    'user.name=Test',
    '-c',
    'user.email=test@a.test',
    'commit',
    '-m',
    'Add',
  );
  const flags = ['--verbose', '--export-all', `--base-path=${folder}`, '--listen=127.0.0.1'];
  const daemon = launch(['daemon', ...flags, `--port=${port}`], { command: 'git' });
  onTestFinished(() => daemon.stop());
  await daemon.logged(/Ready/);
  const { line: address } = await start('expose', port);
  const { line: local } = await start('connect', address, '--port', 0);
  const cloned = await shell(`git clone -q git://${local}/origin copy`, { cwd: folder });
  expect(cloned).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(sha256(readFileSync(join(folder, 'copy/file')))).toBe(sha256(file));
});

needs(
  'ssh',
  'sshd',
  'rsync',
)('ssh and rsync take `connect` as their ProxyCommand', async () => {
  const [folder, file, port] = [newFolder(), randomBytes(3_000_000), await freePort()];
  const at = (name) => join(folder, name);
  for (const name of ['host', 'user']) {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', at(name)]);
  }
  // As root, sshd needs this empty folder, which its service would make.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const settings = {
    ListenAddress: `127.0.0.1:${port}`,
    HostKey: at('host'),
    AuthorizedKeysFile: at('user.pub'),
    AuthenticationMethods: 'publickey',
    PidFile: 'none',
    StrictModes: 'no',
  };
  const options = Object.entries(settings).map(([name, value]) => `-o${name}=${value}`);
  const sshd = launch(['-D', '-e', '-f', '/dev/null', ...options], { command: '/usr/sbin/sshd' });
  onTestFinished(() => sshd.stop('SIGTERM'));
  await sshd.logged(/Server listening/);

  const { line: address } = await start('expose', port);
  writeFileSync(at('known'), `${address} ${readFileSync(at('host.pub'), 'utf8')}`);
  writeFileSync(
    at('config'),
    `Host *.voile
      ProxyCommand ${connectLine('%h')}
      User ${userInfo().username}
      IdentityFile ${at('user')}
      IdentityAgent none
      UserKnownHostsFile ${at('known')}
      BatchMode yes`,
  );
  const ran = await shell(`ssh -F config ${address} 'tr a-z A-Z; exit 7'`, {
    cwd: folder,
    input: 'hello',
  });
  expect(ran).toEqual({ code: 7, stdout: 'HELLO', stderr: '' });
  writeFileSync(at('file'), file);
  const copied = await shell(`rsync -e 'ssh -F config' file ${address}:${at('copy')}`, {
    cwd: folder,
  });
  expect(copied).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(sha256(readFileSync(at('copy')))).toBe(sha256(file));
});

test('`cat file | voile connect`: the server sees the end, all its answer is printed, and the code is 0', async () => {
  const [folder, file] = [newFolder(), randomBytes(2_000_000)];
  writeFileSync(join(folder, 'file'), file);
  const answers = [
    async (socket) => {
      const all = socket.iterator({ destroyOnReturn: false });
      const hash = createHash('sha256');
      for await (const chunk of all) hash.update(chunk);
      socket.end(hash.digest('hex').repeat(20_000));
    },
    // This one answers first, and must still get all of the input.
    (socket) => socket.end('early').on('data', ({ length }) => (lateBytes += length)),
  ];
  let lateBytes = 0;
  const { line: address } = await start(
    'expose',
    await tcpServer((socket) => answers.shift()(socket)),
  );
  const pipe = () => shell(`cat file | ${connectLine(address)}`, { cwd: folder });
  expect(await pipe()).toEqual({ code: 0, stdout: sha256(file).repeat(20_000), stderr: '' });
  expect(await pipe()).toEqual({ code: 0, stdout: 'early', stderr: '' });
  await expect.poll(() => lateBytes).toBe(file.length);
});

longTest(
  'a server that has answered and closed refuses more input, and its answer is whole',
  async () => {
    const answer = 'x'.repeat(300_000);
    const closed = mailbox();
    const serving = [
      (socket) => socket.end(answer, () => socket.destroy()).on('close', closed.listener),
      (socket) => socket.end('enough').on('data', () => socket.bytesRead > 1e6 && socket.destroy()),
    ];
    const { line: address } = await start(
      'expose',
      await tcpServer((socket) => serving.shift()(socket)),
    );
    // The writes fail while the end of the answer still waits in the socket of `expose`.
    const { readable, writable } = await (await newPeer()).services.connect(address);
    await closed.next();
    const endless = new ReadableStream({ pull: (source) => source.enqueue(new Uint8Array(999)) });
    await expect(endless.pipeTo(writable)).rejects.toThrow(/stopped reading/);
    expect(await new Response(readable).text()).toBe(answer);
    expect(await shell(`yes | ${connectLine(address)}`)).toEqual({
      code: 0,
      stdout: 'enough',
      stderr: '',
    });
  },
);

longTest('a reset, a closed port and a stopped `expose` are errors at the other end', async () => {
  const serving = [
    (socket) => socket.write('half', () => socket.resetAndDestroy()),
    (socket) => socket.once('data', () => socket.write('half', () => socket.resetAndDestroy())),
    (socket) => socket.write('hello'),
  ];
  const server = createServer((socket) => serving.shift()(socket.on('error', () => {})));
  const exposed = await start('expose', await listening(server));
  const { line: local } = await start('connect', exposed.line, '--port', 0);
  const dial = () => connect(Number(local.split(':')[1]), '127.0.0.1');
  const { services } = await newPeer();
  for (const words of ['', 'go']) {
    const { readable, writable } = await services.connect(exposed.line);
    await writable.getWriter().write(Buffer.from(words));
    await expect(new Response(readable).text()).rejects.toThrow(/aborted/);
  }

  const open = dial();
  const failure = once(open, 'error');
  await once(open, 'data');
  server.close();
  const refused = await launch(command('connect', exposed.line)).ended;
  expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/aborted/) });
  await exposed.logged(/Nothing answers on local port/);

  expect((await exposed.stop()).code).toBe(0);
  expect((await failure)[0].code).toBe('ECONNRESET');
  expect((await once(dial(), 'error'))[0].code).toBe('ECONNRESET');
  const late = await launch(command('connect', exposed.line)).ended;
  expect(late).toMatchObject({ code: 1, stderr: expect.stringMatching(/stopped.*last seen at/) });
  const mistyped = await launch([cli, 'connect', exposed.line.slice(1)]).ended;
  expect(mistyped).toMatchObject({ code: 1, stderr: expect.stringMatching(/checksum/) });
});

longTest(
  'with --data the address lasts, moves with its key, and can be limited to a user',
  async () => {
    const [data, userData] = [newFolder(), newFolder()];
    const port = await tcpServer((socket) => socket.end('in'));
    const first = await start('expose', port, '--data', data);
    await first.stop('SIGKILL');
    const again = await start('expose', port, '--data', data);
    expect(again.line).toBe(first.line);
    await again.stop();

    const peer = await createPeer({ storage: userData, attach: false });
    const user = await peer.users.create().finally(() => peer.close());
    const { stdout: key } = await launch([cli, 'expose', '1', '--data', data, '--export']).ended;
    expect((await start('expose', port, '--key', key, '--allow', user)).line).toBe(first.line);
    const connectWith = (...flags) => launch(command('connect', first.line, ...flags)).ended;
    expect(await connectWith('--data', userData, '--as', user)).toMatchObject({
      code: 0,
      stdout: 'in',
    });
    expect(await connectWith()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Pass --as/),
    });
  },
);

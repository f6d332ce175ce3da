// A private Tor network on loopback: three authorities and three more relays, a service and a client.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';

const common = `TestingTorNetwork 1
UseDefaultFallbackDirs 0
AssumeReachable 1
Address 127.0.0.1
ShutdownWaitLength 0
PathsNeededToBuildCircuits 0.67
ServerDNSDetectHijacking 0
ExitPolicy reject *:*
Log warn stdout`;

const authority = `AuthoritativeDirectory 1
V3AuthoritativeDirectory 1
TestingV3AuthInitialVotingInterval 20
TestingV3AuthInitialVoteDelay 4
TestingV3AuthInitialDistDelay 4
V3AuthVotingInterval 20
V3AuthVoteDelay 4
V3AuthDistDelay 4
TestingDirAuthVoteGuard *
TestingDirAuthVoteHSDir *
ConsensusParams cc_alg=2`;

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function run(command, args) {
  const running = promisify(execFile)(command, args);
  running.child.stdin.on('error', () => {}).end('\n');
  return running;
}

/** Makes an authority's keys, and gives the line by which others know it. */
async function introduce({ name, folder, orPort, dirPort }) {
  const keys = `${folder}/keys`;
  mkdirSync(keys, { mode: 0o700 });
  await run('tor-gencert', [
    ...'--create-identity-key --passphrase-fd 0'.split(' '),
    ...['i', 's', 'c'].flatMap((flag, place) => [
      `-${flag}`,
      `${keys}/authority_${['identity_key', 'signing_key', 'certificate'][place]}`,
    ]),
  ]);
  writeFileSync(`${folder}/torrc`, `DataDirectory ${folder}\nORPort 127.0.0.1:${orPort}\n`);
  await run('tor', [...filesOf(folder), '--list-fingerprint', '--quiet']);
  const identity = /fingerprint (\w+)/.exec(
    readFileSync(`${keys}/authority_certificate`, 'utf8'),
  )[1];
  const fingerprint = readFileSync(`${folder}/fingerprint`, 'utf8').trim().split(' ')[1];
  return `DirAuthority ${name} orport=${orPort} no-v2 v3ident=${identity} 127.0.0.1:${dirPort} ${fingerprint}`;
}

function filesOf(folder) {
  return ['--defaults-torrc', '/dev/null', '-f', `${folder}/torrc`];
}

/**
 * Offers Unix sockets as the ports 1, 2… of an onion service, which cannot be reached until the
 * authorities have voted. Over TCP, Nagle's algorithm would add 44 ms between Tor and each program.
 */
export async function startTor(bench, sockets) {
  const relays = [];
  for (let index = 0; index < 6; index++) {
    const [orPort, dirPort] = [await freePort(), index < 3 && (await freePort())];
    relays.push({ name: `relay${index}`, folder: bench.folder(), orPort, dirPort });
  }
  const authorities = await Promise.all(relays.filter(({ dirPort }) => dirPort).map(introduce));
  const launch = (folder, ...lines) => {
    const all = [common, ...authorities, `DataDirectory ${folder}`, ...lines];
    writeFileSync(`${folder}/torrc`, `${all.join('\n')}\n`);
    bench.spawn('tor', filesOf(folder)).stdout.resume();
  };
  // Tor's default scheduler writes every few milliseconds, which on loopback is most of its latency.
  const fast = 'Schedulers Vanilla';
  for (const { name, folder, orPort, dirPort } of relays) {
    const own = dirPort ? [authority, `DirPort 127.0.0.1:${dirPort}`] : [];
    launch(folder, fast, `Nickname ${name}`, `ORPort 127.0.0.1:${orPort}`, 'SocksPort 0', ...own);
  }
  const [service, socks] = [bench.folder(), `${bench.folder()}/socks`];
  const offered = sockets.map((path, index) => `HiddenServicePort ${index + 1} unix:${path}`);
  const control = `${service}/control`;
  const own = ['SocksPort 0', `ControlPort unix:${control}`, `HiddenServiceDir ${service}/onion`];
  launch(service, fast, ...own, ...offered);
  launch(bench.folder(), fast, `SocksPort unix:${socks}`);
  return () => ({
    socks,
    host: readFileSync(`${service}/onion/hostname`, 'utf8').trim(),
    publishAnother: async () => ({ socks, ...(await publish(control, sockets)) }),
  });
}

/**
 * Adds an onion service through the control socket. Gives its time until the first directory has
 * the descriptor, once all have it.
 */
async function publish(control, sockets) {
  const socket = createConnection(control);
  const ports = sockets.map((path, index) => `Port=${index + 1},unix:${path}`).join(' ');
  socket.write('AUTHENTICATE\r\nSETEVENTS HS_DESC\r\n');
  const startedAt = performance.now();
  socket.write(`ADD_ONION NEW:ED25519-V3 Flags=DiscardPK,Detach ${ports}\r\n`);
  let [id, milliseconds, uploads] = [undefined, undefined, 0];
  try {
    for await (const line of createInterface(socket)) {
      id ??= /^250-ServiceID=(\w+)/.exec(line)?.[1];
      if (line.startsWith('5')) break;
      if (line.startsWith(`650 HS_DESC UPLOAD ${id}`)) {
        uploads++;
      } else if (line.startsWith(`650 HS_DESC UPLOADED ${id}`)) {
        milliseconds ??= performance.now() - startedAt;
        if (--uploads === 0) return { host: `${id}.onion`, milliseconds };
      }
    }
    throw new Error('Tor refused to add an onion service');
  } finally {
    socket.destroy();
  }
}

// UDP and WebRTC in Node.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { startDevnet, startRelay } from '../../src/tools/relay/relay.js';
import { MemoryStore } from '../../src/core/base/store/memory-store.js';
import { udpDialer } from '../../src/core/net/link/rtc-pipes.js';
import { createPeer } from '../../src/hosts/node/index.js';
import { ownCertificate } from '../../src/hosts/node/listen/own-certificate.js';
import { UdpListener } from '../../src/hosts/node/listen/udp-listener.js';
import { UdpPort } from '../../src/hosts/node/listen/udp-port.js';
import { nativeRtc } from '../../src/hosts/node/transports/rtc.js';
import { bytes, expectFailure, expectSameBytes, sample } from '../support/common/assertions.js';
import { closing } from '../support/node/closing.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';
import { launch } from '../support/node/processes.js';

afterAll(removeFolders);

const patiently = { timeout: 20_000 };

async function udpSocket() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return socket;
}

test('a relay tells a STUN caller its address, and answers nothing else', async () => {
  const { addresses } = await closing(startRelay({ host: '127.0.0.1', port: 0 }));
  const socket = await udpSocket();
  const transaction = Buffer.from(sample(12)).toString('hex');
  const request = Buffer.from(`000100002112a442${transaction}`, 'hex');
  const success = Buffer.from(`010100002112a442${transaction}`, 'hex');
  for (const packet of [Buffer.alloc(0), request.subarray(0, 19), sample(20), success, request]) {
    socket.send(packet, Number(new URL(addresses.at(-1)).port), '127.0.0.1');
  }
  const [answer] = await once(socket, 'message');
  const port = (socket.address().port ^ 0x2112).toString(16).padStart(4, '0');
  expect(answer.toString('hex')).toBe(`0101000c2112a442${transaction}002000080001${port}5e12a443`);
});

test('a udp:// address outlives a restart, and junk at its port harms no link', async () => {
  const options = { host: '127.0.0.1', transports: ['udp'], storage: newFolder() };
  const first = await startRelay({ ...options, port: 0 });
  const port = Number(new URL(first.addresses[0]).port);
  await first.close();
  const { addresses } = await closing(startRelay({ ...options, port }));
  expect(addresses).toEqual(first.addresses);

  const peer = await closing(createPeer({ bootstrap: addresses, safety: 'direct' }));
  await peer.ready();
  const { links } = await peer.status();
  const socket = await udpSocket();
  const stunLike = (user) => {
    const name = Buffer.from(user.padEnd(Math.ceil(user.length / 4) * 4, 'x'));
    const body = Buffer.concat([
      Uint8Array.of(0, 6, 0, name.length),
      name,
      Uint8Array.of(0, 8, 0, 20),
      sample(20),
    ]);
    return Buffer.concat([
      Uint8Array.of(0, 1, 0, body.length, 0x21, 0x12, 0xa4, 0x42),
      sample(12),
      body,
    ]);
  };
  const users = [
    'nobody:else',
    'voile1/short:user',
    `voile1/${'p'.repeat(24)}:a\r\na=x`,
    `voile1/${'q'.repeat(24)}:user`,
  ];
  for (const packet of [sample(1), sample(1200), ...users.map(stunLike)]) {
    socket.send(packet, port, '127.0.0.1');
  }
  const data = sample(1_000_000);
  const other = await closing(createPeer({ bootstrap: addresses, safety: 'direct' }));
  expectSameBytes(await other.blocks.get(await peer.blocks.put(data)), data);
  expect((await peer.status()).links).toContainEqual(links[0]);
});

/** A path to a `udp://` address, on which `alter` gives the packets that arrive in place of each. */
async function throughPath(address, alter) {
  const [url, front, back] = [new URL(address), await udpSocket(), await udpSocket()];
  const port = Number(url.port);
  let caller;
  front.on('message', (packet, from) => {
    caller = from;
    for (const one of alter(packet, 'up')) back.send(one, port, '127.0.0.1');
  });
  back.on('message', (packet) => {
    for (const one of alter(packet, 'down')) front.send(one, caller.port, caller.address);
  });
  return address.replace(`:${port}/`, `:${front.address().port}/`);
}

/** A listener that sends every message back. */
async function echoingListener() {
  const certificate = await ownCertificate(new MemoryStore());
  const report = (error) => expect.unreachable(error);
  const options = { host: '127.0.0.1', port: 0, orAny: true, announcedHosts: [], report };
  const [port, closed] = [await UdpPort.open(options), vi.fn()];
  const accept = (pipe) =>
    pipe.listen({ message: (message) => pipe.send(message), drain() {}, close: closed });
  const listener = new UdpListener(port, { certificate, maxConnections: 1, accept, report });
  return { address: `udp://127.0.0.1:${port.port}/${certificate.hash}`, listener, closed };
}

async function dialled(address) {
  const pipe = await udpDialer(nativeRtc).dial(address, AbortSignal.timeout(patiently.timeout));
  const [messages, closed] = [[], vi.fn()];
  pipe.listen({ message: (message) => messages.push(message), drain() {}, close: closed });
  onTestFinished(() => pipe.close());
  return { pipe, messages, closed };
}

test('the listener and libdatachannel talk over a path that loses, repeats and damages packets', async () => {
  const { address, listener, closed } = await echoingListener();
  onTestFinished(() => listener.close());
  const counts = { up: 0, down: 0 };
  const changeCipherSpec = 20;
  let [hasLostFinished, isBad] = [false, true];
  const { pipe, messages } = await dialled(
    await throughPath(address, (packet, way) => {
      const count = ++counts[way];
      if (way === 'down' && packet[0] === changeCipherSpec && !hasLostFinished) {
        hasLostFinished = true;
        return [];
      }
      if (!isBad) return [packet];
      if (count % 29 === 0) return [packet.with(-1, packet.at(-1) ^ 1)];
      return count % 7 === 0 ? [packet, packet] : count % 31 === 0 ? [] : [packet];
    }),
  );
  const sent = [1, 1200, 65_535, 40_000, 65_535, 3].map(sample);
  for (const message of sent) pipe.send(message);
  await expect.poll(() => messages.length, patiently).toBe(sent.length);
  sent.forEach((message, index) => expectSameBytes(messages[index], message));
  expect(hasLostFinished).toBe(true);
  isBad = false;
  pipe.close();
  await expect.poll(() => closed.mock.calls.length, patiently).toBe(1);
});

test('a listener that closes tells its callers, and one that is left silent frees its place', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { address, listener, closed } = await echoingListener();
  let isCut = false;
  const silent = await dialled(await throughPath(address, (packet) => (isCut ? [] : [packet])));
  await new Promise((resolve) => {
    silent.pipe.listen({ message: resolve, drain() {}, close() {} });
    silent.pipe.send(sample(1));
  });
  isCut = true;
  vi.advanceTimersByTime(25_000);
  expect(closed).not.toHaveBeenCalled();
  vi.advanceTimersByTime(15_000);
  expect(closed).toHaveBeenCalled();
  vi.useRealTimers();
  const next = await dialled(address);
  await listener.close();
  await expect.poll(() => next.closed.mock.calls.length, patiently).toBe(1);
});

test('a udp:// address with the wrong hash is refused', async () => {
  const { addresses } = await closing(
    startRelay({ host: '127.0.0.1', port: 0, transports: ['udp'] }),
  );
  const peer = await closing(
    createPeer({ bootstrap: [addresses[0].slice(0, -43) + 'A'.repeat(43)] }),
  );
  await expectFailure(peer.routes.create(), 'unreachable', /offline: could not reach udp:/);
});

test('a peer that listens publishes what relays reached, and is dialled there', async () => {
  const { bootstrap } = await closing(startDevnet(3, { port: 0 }));
  const options = { bootstrap, safety: 'direct', serve: false };
  const callee = await closing(createPeer({ ...options, listen: { host: '127.0.0.1' } }));
  await callee.messages.onCall(({ data }) => data);
  await callee.ready();
  const schemes = async () =>
    (await callee.status()).addresses.map((address) => address.split(':')[0]);
  await expect.poll(schemes, patiently).toEqual(['ws', 'tcp', 'udp']);
  const { id, addresses } = await callee.status();
  const caller = await closing(createPeer(options));
  const linksAfterCall = () =>
    caller.messages.call(id, bytes('')).then(async () => (await caller.status()).links);
  await expect
    .poll(linksAfterCall, patiently)
    .toContainEqual({ peer: id, transport: 'tcp', address: addresses[1] });
  const port = Number(new URL(addresses[0]).port);
  await expectFailure(
    createPeer({ listen: { host: '127.0.0.1', port } }),
    'busy',
    /port is in use/,
  );
});

test('a program whose peers have WebRTC links exits by itself once they close', async () => {
  const { bootstrap } = await closing(startDevnet(3, { port: 0 }));
  const code = `const { createPeer } = await import('voile');
    const options = { bootstrap: ${JSON.stringify(bootstrap)} };
    const peers = [await createPeer(options), await createPeer({ ...options, listen: { host: '127.0.0.1' } }), await createPeer(options)];
    while (!(await peers[0].status()).links.some(({ transport }) => transport === 'webrtc')) {
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    await Promise.all(peers.map((peer) => peer.close()));`;
  const running = launch(['--input-type=module', '--eval', code]);
  onTestFinished(() => running.stop());
  expect(await running.ended).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('bad limits for serving are refused by name', async () => {
  for (const [options, message] of [
    [{ serve: { bandwidth: 10 } }, /serve.bandwidth: it must be at least 100000/],
    [{ serve: { storage: '1 MB' } }, /serve.storage: expected a whole number/],
    [{ serve: 'yes' }, /serve: expected an object/],
    [{ listen: { port: 70_000 } }, /listen.port: it is above 65535/],
  ]) {
    await expectFailure(createPeer(options), 'invalid-argument', message);
  }
});

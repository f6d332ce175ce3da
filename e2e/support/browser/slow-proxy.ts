// A SOCKS5 server whose connections all share one slow line. It goes nowhere but to loopback.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer } from '@pondwader/socks5-server';
import { freePort } from '../node/loopback.js';

const packetBytes = 1400;

/** One direction. As under TCP, the connections take turns, a packet at a time. */
function directionOf(bytesPerSecond, delay) {
  let freeAt = 0;
  return async (from, to) => {
    let delivered = Promise.resolve();
    const deliver = (action) => (delivered = Promise.all([delivered, sleep(delay)]).then(action));
    try {
      for await (const bytes of from.iterator({ destroyOnReturn: false })) {
        for (let at = 0; at < bytes.length; at += packetBytes) {
          const packet = bytes.subarray(at, at + packetBytes);
          freeAt = Math.max(freeAt, performance.now()) + (1000 * packet.length) / bytesPerSecond;
          await sleep(freeAt - performance.now());
          void deliver(() => to.write(packet));
        }
      }
    } catch {
      // A socket that was reset ends its connection like one that was closed.
    }
    await deliver(() => to.end());
  };
}

export async function startSlowProxy({ bytesPerSecond, roundTrip }) {
  const [up, down] = [0, 1].map(() => directionOf(bytesPerSecond, roundTrip / 2));
  const server = createServer();
  server.setConnectionHandler(({ socket: near, destPort }, sendStatus) => {
    const far = connect(destPort, '127.0.0.1');
    for (const socket of [near, far]) socket.setNoDelay(true).on('error', () => {});
    near.on('close', () => far.destroy());
    Promise.all([once(far, 'connect'), sleep(roundTrip)]).then(
      () => {
        sendStatus('REQUEST_GRANTED');
        void up(near, far);
        void down(far, near);
      },
      () => sendStatus('CONNECTION_REFUSED'),
    );
  });
  const port = await freePort();
  await new Promise((listening) => server.listen(port, '127.0.0.1', listening));
  return { server: `socks5://127.0.0.1:${port}`, close: () => server.close() };
}

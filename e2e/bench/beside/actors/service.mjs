// The two ends of a service. A stream that starts with a zero gets a file, and any other an echo.
import { randomBytes, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { createPeer } from '../../../../dist/node/hosts/node/index.js';
import { check, timeEach } from '../timing.mjs';
import { timeReading } from './reading.mjs';

let peer;
let service;

export async function start(options) {
  peer = await createPeer({ serve: false, webrtc: false, ...options });
  await peer.ready();
}

export async function publish(path) {
  await service?.cancel();
  const handle = async ({ readable, writable }) => {
    const writer = writable.getWriter();
    let isFirst = true;
    for await (const piece of readable) {
      for await (const answer of isFirst && piece[0] === 0 ? createReadStream(path) : [piece]) {
        await writer.write(answer);
      }
      isFirst = false;
    }
    await writer.close();
  };
  const startedAt = performance.now();
  service = await peer.services.listen(randomUUID(), handle);
  return { address: service.address, milliseconds: performance.now() - startedAt };
}

async function withEcho(address, work) {
  const { readable, writable } = await peer.services.connect(address);
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  const data = randomBytes(1000).fill(1, 0, 1);
  const call = async () => {
    void writer.write(data);
    let back = Buffer.alloc(0);
    while (back.length < data.length) back = Buffer.concat([back, (await reader.read()).value]);
    check(data.equals(back), true);
  };
  await call();
  return work(call).finally(() => writer.close());
}

export function firstByte(address) {
  const startedAt = performance.now();
  return withEcho(address, async () => performance.now() - startedAt);
}

export const roundTrips = (address, count) =>
  withEcho(address, (call) => timeEach(Array.from({ length: count }), call));

export const read = (source, address) =>
  timeReading(source, async () => {
    const { readable, writable } = await peer.services.connect(address);
    const writer = writable.getWriter();
    void writer.write(Uint8Array.of(0));
    void writer.close();
    return readable;
  });

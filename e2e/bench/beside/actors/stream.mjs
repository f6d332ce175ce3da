// The two ends of an onion service: one port sends a file, and the other echoes.
import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { SocksClient } from 'socks';
import { check, timeEach } from '../timing.mjs';
import { timeReading, timeSaving } from './reading.mjs';

async function listen(path, handle) {
  const server = createServer((socket) => handle(socket.on('error', () => {})));
  await once(server.listen(path), 'listening');
  return path;
}

/** Gives the sockets for the ports 1 and 2. */
export async function serve(path, folder) {
  return [
    await listen(`${folder}/file`, (socket) => createReadStream(path).pipe(socket)),
    await listen(`${folder}/echo`, (socket) => socket.pipe(socket)),
  ];
}

async function connect({ socks, host }, port) {
  const socket = createConnection(socks);
  await once(socket, 'connect');
  const { socket: connected } = await SocksClient.createConnection({
    existing_socket: socket,
    // The library wants one, and does not use it.
    proxy: { host: '127.0.0.1', port: 1, type: 5 },
    command: 'connect',
    destination: { host, port },
    timeout: 10_000,
  });
  return connected;
}

export const read = (source, service, port, copy) =>
  timeSaving(source, () => connect(service, port), copy);

export const readInMemory = (source, service, port) =>
  timeReading(source, () => connect(service, port));

export async function firstByte(service, port) {
  const startedAt = performance.now();
  const socket = await connect(service, port);
  socket.write(randomBytes(1000));
  await once(socket, 'data');
  socket.destroy();
  return performance.now() - startedAt;
}

export async function roundTrips(service, port, count) {
  const [socket, data] = [await connect(service, port), randomBytes(1000)];
  const answers = on(socket, 'data');
  const call = async () => {
    socket.write(data);
    let back = Buffer.alloc(0);
    while (back.length < data.length) back = Buffer.concat([back, (await answers.next()).value[0]]);
    check(data.equals(back), true);
  };
  await call();
  return timeEach(Array.from({ length: count }), call).finally(() => socket.destroy());
}

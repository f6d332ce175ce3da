// The two ends of an onion service: one port sends a file, and the other echoes.
import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer } from 'node:net';
import { SocksClient } from 'socks';
import { check, timeEach } from '../timing.mjs';
import { timeSaving } from './reading.mjs';

async function listen(handle) {
  const server = createServer({ noDelay: true }, (socket) => handle(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export async function serve(path) {
  return {
    file: await listen((socket) => createReadStream(path).pipe(socket)),
    echo: await listen((socket) => socket.pipe(socket)),
  };
}

async function connect({ socksPort, host }, port) {
  const proxy = { host: '127.0.0.1', port: socksPort, type: 5 };
  const options = { proxy, command: 'connect', destination: { host, port }, timeout: 10_000 };
  return (await SocksClient.createConnection(options)).socket.setNoDelay(true);
}

export const read = (source, service, port, copy) =>
  timeSaving(source, () => connect(service, port), copy);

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

// What the works on real lines need beyond `voile.mjs`: calls beside a transfer, and a bare socket.
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { timeReading } from './reading.mjs';
import { timeCall } from './voile.mjs';

export { add, echo, get, put, read, start } from './voile.mjs';

let calling;

/** Makes small calls, with a pause after each, until `stopCalling`. */
export function startCalling(route) {
  const own = (calling = { times: [] });
  own.ended = (async () => {
    while (calling === own) {
      own.times.push(await timeCall(route, 100));
      await sleep(1300);
    }
  })();
  own.ended.catch(() => {});
}

/** Gives the times of those calls. */
export async function stopCalling() {
  const { times, ended } = calling;
  calling = undefined;
  await ended;
  return times;
}

/** Sends a file to whoever connects, and gives the port. */
export async function serveBare(path) {
  const server = createServer((socket) => createReadStream(path).pipe(socket));
  await once(server.listen(0), 'listening');
  return server.address().port;
}

export const readBare = (path, host, port) => timeReading(path, () => connect(port, host));

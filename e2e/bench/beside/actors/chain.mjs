// The least that a route of Node processes can cost: each decrypts a cell, encrypts it again and
// writes it to the next socket. There are no streams, sessions, limits or checks.
import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { counterNonce } from '../../../../dist/node/core/base/crypto/bytes.js';
import { nativePrimitives as primitives } from '../../../../dist/node/hosts/node/crypto/primitives.js';
import { check, timeEach } from '../timing.mjs';

const [key, nonce] = [new Uint8Array(32).fill(1), counterNonce(0)];
const seal = (plain) => primitives.encrypt(key, nonce, plain);
/** On loopback a write this small arrives in one piece. */
const open = (cell) => primitives.decrypt(key, nonce, cell, undefined, true);

async function connect(port) {
  const socket = createConnection({ host: '127.0.0.1', port, noDelay: true });
  await once(socket, 'connect');
  return socket;
}

/** Passes cells on to the port `next`, and back. Without one, it answers them. */
export async function listen(next) {
  const far = next && (await connect(next));
  const server = createServer({ noDelay: true }, (near) => {
    near.on('data', (cell) => (far || near).write(seal(open(cell))));
    if (far) far.on('data', (cell) => near.write(seal(open(cell))));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

let first;

export async function roundTrips(port, count) {
  first ??= await connect(port);
  const data = new Uint8Array(1000);
  return timeEach(Array.from({ length: count }), async () => {
    first.write(seal(data));
    check(open((await once(first, 'data'))[0]).length, data.length);
  });
}

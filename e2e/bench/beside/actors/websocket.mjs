// A file over one WebSocket, with Voile's own cipher and hash, each once.
import { on, once } from 'node:events';
import { createReadStream, readFileSync } from 'node:fs';
import { WebSocket, WebSocketServer } from 'ws';
import { counterNonce } from '../../../../dist/node/core/base/crypto/bytes.js';
import { nativePrimitives as primitives } from '../../../../dist/node/hosts/node/crypto/primitives.js';
import { timeReading, timeSaving } from './reading.mjs';

const [key, pieceBytes] = [new Uint8Array(32).fill(1), 256 * 1024];

function* piecesOf(bytes) {
  for (let at = 0; at < bytes.length; at += pieceBytes) yield bytes.subarray(at, at + pieceBytes);
}

export const servePlainly = (path) => serve(path, false, true);

export async function serve(path, isInMemory, isPlain) {
  const bytes = isInMemory && readFileSync(path);
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', async (socket) => {
    let count = 0;
    const pieces = bytes ? piecesOf(bytes) : createReadStream(path, { highWaterMark: pieceBytes });
    for await (const piece of pieces) {
      const sealed = isPlain ? piece : primitives.encrypt(key, counterNonce(count++), piece);
      const sent = new Promise((resolve) => socket.send(sealed, resolve));
      if (socket.bufferedAmount > 8 * pieceBytes) await sent;
    }
    socket.close();
  });
  await once(server, 'listening');
  return `ws://127.0.0.1:${server.address().port}`;
}

async function* piecesFrom(address) {
  let count = 0;
  for await (const [sealed] of on(new WebSocket(address), 'message', { close: ['close'] })) {
    const piece = primitives.decrypt(key, counterNonce(count++), sealed, undefined, true);
    primitives.hash(piece);
    yield piece;
  }
}

export const readInMemory = (source, address) => timeReading(source, () => piecesFrom(address));

export const read = (source, address, copy) => timeSaving(source, () => piecesFrom(address), copy);

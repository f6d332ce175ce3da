// WebSocket pipes in Node, for both ends.
import type { Writable } from 'node:stream';
import { WebSocket } from 'ws';
import { abortError } from '../../../api/errors.js';
import { discard } from '../../../core/base/crypto/discard.js';
import { limits } from '../../../core/base/limits.js';
import { PipeBuffer } from '../../../core/net/link/pipes.js';
import type { Dialer, Pipe } from '../../../core/base/platform.js';
import { onAbort } from '../../../common/abort.js';
import { endpointOf } from '../../../core/base/wire/address.js';
import { withTls, type Connect } from './connect.js';
import { corkForTick, longMessageBytes } from './cork.js';

export const socketOptions = {
  maxPayload: limits.link.packetBytes,
  perMessageDeflate: false,
};

/** `carrier` is the stream that the WebSocket runs on. */
export function pipeOf(socket: WebSocket, carrier: Writable): Pipe {
  const buffer = new PipeBuffer();
  let queuedBytes = 0;
  const end = (): void => {
    socket.terminate();
    buffer.end();
  };
  // The library's message may share its buffer with the next one.
  socket.on('message', (data: Buffer) => buffer.message(new Uint8Array(data)));
  socket.on('close', end);
  socket.on('error', end);
  return {
    get writable() {
      return queuedBytes < limits.link.queueBytes;
    },
    send(message) {
      queuedBytes += message.length;
      if (message.length >= longMessageBytes) corkForTick(carrier);
      socket.send(message, () => {
        queuedBytes -= message.length;
        discard(message);
        if (queuedBytes < limits.link.queueBytes / 2) buffer.drain();
      });
    },
    listen: (events) => buffer.listen(events),
    close() {
      buffer.close();
      socket.terminate();
    },
  };
}

export function webSocketDialer(connect: Connect): Dialer {
  return {
    transport: 'websocket',
    schemes: ['ws:', 'wss:'],
    async dial(address, signal, chosen) {
      const { host, port } = endpointOf(address);
      const plain = await connect(host, port, signal, chosen);
      const carrier = address.startsWith('wss:') ? withTls(plain, host) : plain;
      return new Promise((resolve, reject) => {
        const socket = new WebSocket(address, {
          ...socketOptions,
          createConnection: () => carrier,
        });
        socket.on('error', reject);
        const release = onAbort(signal, () => {
          reject(abortError(signal));
          socket.terminate();
          plain.destroy();
        });
        socket.once('open', () => {
          release();
          resolve(pipeOf(socket, carrier));
        });
      });
    },
  };
}

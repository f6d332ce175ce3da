// WebSocket pipes in Node, for both ends.
import { WebSocket } from 'ws';
import { abortError } from '../../../api/errors.js';
import { discard } from '../../../core/base/crypto/discard.js';
import { limits } from '../../../core/base/limits.js';
import { PipeBuffer } from '../../../core/net/link/pipes.js';
import type { Dialer, Pipe } from '../../../core/base/platform.js';
import { onAbort } from '../../../common/abort.js';
import { endpointOf } from '../../../core/base/wire/address.js';
import { withTls, type Connect } from './connect.js';

export const socketOptions = {
  maxPayload: limits.link.packetBytes,
  perMessageDeflate: false,
};

export function pipeOf(socket: WebSocket): Pipe {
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
          resolve(pipeOf(socket));
        });
      });
    },
  };
}

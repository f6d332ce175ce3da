// Pipes over TCP. Each message follows its length, in two bytes, big-endian.
import type { Socket } from 'node:net';
import { discard } from '../core/crypto/memory.js';
import { limits } from '../core/limits.js';
import { PipeInbox } from '../core/link/pipes.js';
import type { Dialer, Pipe } from '../core/platform.js';
import { endpointOf } from '../core/wire/address.js';
import type { Connect } from './connect.js';

const lengthBytes = 2;

/** Gives a function that takes bytes as they come, and calls back with each whole message. */
export function messageReader(deliver: (message: Uint8Array) => void): (bytes: Uint8Array) => void {
  let wanted = new Uint8Array(lengthBytes);
  let isLength = true;
  let filled = 0;
  return (bytes) => {
    for (let offset = 0; offset < bytes.length || filled === wanted.length;) {
      const part = bytes.subarray(offset, offset + wanted.length - filled);
      wanted.set(part, filled);
      offset += part.length;
      filled += part.length;
      if (filled < wanted.length) return;
      const whole = wanted;
      wanted = new Uint8Array(isLength ? whole[0]! * 256 + whole[1]! : lengthBytes);
      isLength = !isLength;
      filled = 0;
      if (isLength) deliver(whole);
    }
  };
}

export function tcpPipeOf(socket: Socket): Pipe {
  const inbox = new PipeInbox();
  const read = messageReader((message) => inbox.message(message));
  socket.on('data', (bytes: Buffer) => {
    read(bytes);
    discard(bytes);
  });
  socket.on('drain', () => inbox.drain());
  socket.on('end', () => socket.destroy());
  socket.on('close', () => inbox.end());
  socket.resume();
  if (socket.destroyed) inbox.end();
  return {
    get writable() {
      return socket.writableLength < limits.link.queueBytes;
    },
    send(message) {
      socket.cork();
      socket.write(Uint8Array.of(message.length >> 8, message.length));
      socket.write(message, () => discard(message));
      socket.uncork();
    },
    listen: (events) => inbox.listen(events),
    close() {
      inbox.close();
      socket.destroy();
    },
  };
}

export function tcpDialer(connect: Connect): Dialer {
  return {
    transport: 'tcp',
    schemes: ['tcp:'],
    async dial(address, signal, chosen) {
      const { host, port } = endpointOf(address);
      return tcpPipeOf(await connect(host, port, signal, chosen));
    },
  };
}

// Pipes over TCP. Each message follows its length, in two bytes, big-endian.
import type { Socket } from 'node:net';
import { plainBytes } from '../../../core/base/crypto/bytes.js';
import { discard } from '../../../core/base/crypto/discard.js';
import { limits } from '../../../core/base/limits.js';
import { PipeBuffer } from '../../../core/net/link/pipes.js';
import type { Dialer, Pipe } from '../../../core/base/platform.js';
import { endpointOf } from '../../../core/base/wire/address.js';
import type { Connect } from './connect.js';
import { corkForTick, longMessageBytes } from './cork.js';
import { unclearedBytes } from '../allocate-unsafe.js';

const lengthBytes = 2;

/**
 * Gives a function that takes bytes as they come, and calls back with each whole message in a buffer
 * of its own. It uses up or frees the bytes that it is given.
 */
export function messageReader(deliver: (message: Uint8Array) => void): (bytes: Uint8Array) => void {
  let highByte: number | undefined;
  let message: Uint8Array | undefined;
  let filled = 0;
  return (bytes) => {
    const isOneMessage =
      highByte === undefined &&
      bytes.length === bytes.buffer.byteLength &&
      bytes.length === lengthBytes + bytes[0]! * 256 + bytes[1]!;
    if (isOneMessage) return deliver(bytes.subarray(lengthBytes));
    for (let offset = 0; offset < bytes.length;) {
      if (message) {
        const part = bytes.subarray(offset, offset + message.length - filled);
        message.set(part, filled);
        offset += part.length;
        filled += part.length;
      } else if (highByte === undefined) highByte = bytes[offset++]!;
      else message = unclearedBytes(highByte * 256 + bytes[offset++]!);
      if (filled !== message?.length) continue;
      const whole = message;
      message = highByte = undefined;
      filled = 0;
      deliver(whole);
    }
    discard(bytes);
  };
}

/** Is free again after each write that the system takes at once, as it does nearly all. */
let shortBuffer = Buffer.allocUnsafeSlow(lengthBytes + longMessageBytes);

/** Copies a short message behind its length, which is faster than two writes. */
function writeShort(socket: Socket, message: Uint8Array): void {
  const length = lengthBytes + message.length;
  const isIdle = socket.writableLength === 0 && !socket.writableCorked;
  const bytes = isIdle ? shortBuffer.subarray(0, length) : Buffer.allocUnsafe(length);
  bytes.writeUInt16BE(message.length);
  bytes.set(message, lengthBytes);
  discard(message);
  socket.write(bytes);
  if (isIdle && socket.writableLength > 0) shortBuffer = Buffer.allocUnsafeSlow(shortBuffer.length);
}

export function tcpPipeOf(socket: Socket): Pipe {
  const buffer = new PipeBuffer();
  const read = messageReader((message) => buffer.message(message));
  socket.on('data', (bytes: Buffer) => {
    read(plainBytes(bytes));
  });
  socket.on('drain', () => buffer.drain());
  socket.on('end', () => socket.destroy());
  socket.on('close', () => buffer.end());
  socket.resume();
  if (socket.destroyed) buffer.end();
  return {
    get writable() {
      return socket.writableLength < limits.link.queueBytes;
    },
    send(message) {
      if (message.length < longMessageBytes) return writeShort(socket, message);
      const head = Buffer.allocUnsafe(lengthBytes);
      head.writeUInt16BE(message.length);
      corkForTick(socket);
      socket.write(head);
      socket.write(message, () => discard(message));
    },
    listen: (events) => buffer.listen(events),
    close() {
      buffer.close();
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

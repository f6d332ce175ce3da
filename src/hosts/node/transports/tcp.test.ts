import fc from 'fast-check';
import { expect, test } from 'vitest';
import { messageReader } from './tcp.js';

test('messages come out whole, wherever the bytes are cut', () => {
  const messages = fc.array(fc.uint8Array({ maxLength: 600, size: 'max' }));
  const property = fc.property(messages, fc.integer({ min: 1, max: 700 }), (sent, step) => {
    const bytes = Uint8Array.from(sent.flatMap((one) => [one.length >> 8, one.length, ...one]));
    const received = [];
    const read = messageReader((message) => received.push(message));
    for (let at = 0; at < bytes.length; at += step) read(bytes.slice(at, at + step));
    expect(received).toEqual(sent);
  });
  fc.assert(property, {
    seed: 1,
    examples: [
      [[new Uint8Array(), new Uint8Array()], 1],
      [[Uint8Array.of(1, 2), Uint8Array.of(3, 4)], 4],
      [[Uint8Array.of(9, 9, 0, 2, 7, 7)], 4],
    ],
  });
});

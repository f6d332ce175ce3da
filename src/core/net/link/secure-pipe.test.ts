// Handshakes on a KEM that answers later, as a browser's does.
import { setImmediate as settle } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { unitRuntime } from '../../../../e2e/support/simulated/runtime.js';
import { noBytes } from '../../base/crypto/bytes.js';
import { mlKem768 } from '../../base/crypto/kem.js';
import { Handshake } from '../../base/crypto/noise.js';
import { limits } from '../../base/limits.js';
import { pipePair } from './pipes.js';
import { secure } from './secure-pipe.js';

/** A KEM whose every result waits until the test calls `finish`. */
function heldKem() {
  const waiting = [];
  const later = (result) => new Promise((resolve) => waiting.push(() => resolve(result)));
  const kem = {
    keyPair(seed) {
      const key = mlKem768.keyPair(seed);
      return later({
        publicKey: key.publicKey,
        decapsulate: (ciphertext) => later(key.decapsulate(ciphertext)),
      });
    },
    encapsulate: (...args) => later(mlKem768.encapsulate(...args)),
  };
  const finish = async () => {
    await settle();
    expect(waiting).toHaveLength(1);
    waiting.pop()();
    await settle();
  };
  return { kem, finish };
}

/** Each side sends `greetings` messages as soon as it can, and notes those that it gets. */
function handshake(pattern, greetings = 2) {
  const runtime = unitRuntime('secure pipe');
  const { kem, finish } = heldKem();
  const random = (length) => runtime.random(length);
  const keys = [0, 1].map(() => runtime.primitives.exchangeKey(random(32)));
  const controller = new AbortController();
  const sides = pipePair().map((pipe, place) => {
    const [initiator, heard] = [place === 0, []];
    const remoteStatic = initiator && pattern === 'NKhfs' ? keys[1].publicKey : undefined;
    const options = { pattern, initiator, prologue: noBytes, random, remoteStatic };
    const outcome = secure(runtime, pipe, controller.signal, {
      initiator,
      knownVersion: 2,
      start: () =>
        new Handshake({ ...runtime.primitives, kem }, { ...options, localStatic: keys[place] }),
      payload: () => noBytes,
      established(secured) {
        secured.listen({ message: ([number]) => heard.push(number), drain() {}, close() {} });
        for (let number = 0; number < greetings; number++) secured.send(Uint8Array.of(number));
        return 'established';
      },
    }).catch(({ code }) => code);
    return { pipe, heard, outcome };
  });
  return { initiator: sides[0], responder: sides[1], finish, controller };
}

test.each(['XXhfs', 'NKhfs'])('what follows %s at once arrives, in order', async (pattern) => {
  const { initiator, responder, finish } = handshake(pattern);
  for (let step = 0; step < 3; step++) await finish();
  for (const { outcome, heard } of [initiator, responder]) {
    expect(await outcome).toBe('established');
    expect(heard).toEqual([0, 1]);
  }
});

test('only a few messages are kept while the KEM is at work', async () => {
  const { initiator, finish } = handshake('NKhfs', limits.session.earlyMessages + 1);
  for (let step = 0; step < 3; step++) await finish();
  expect(await initiator.outcome).toBe('unreachable');
  expect(initiator.heard).toEqual([]);
});

test('a message out of turn ends the handshake', async () => {
  const { initiator, responder, finish } = handshake('XXhfs');
  await finish();
  initiator.pipe.send(Uint8Array.of(1));
  await finish();
  expect(await responder.outcome).toBe('unreachable');
  expect(await initiator.outcome).toBe('unreachable');
});

test('a handshake that is aborted while the KEM is at work is not established afterwards', async () => {
  const { initiator, finish, controller } = handshake('NKhfs');
  await finish();
  await finish();
  controller.abort();
  await finish();
  expect(await initiator.outcome).toBe('aborted');
  expect(initiator.heard).toEqual([]);
});

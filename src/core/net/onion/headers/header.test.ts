import { expect, test } from 'vitest';
import { unitRuntime } from '../../../../../e2e/support/simulated/runtime.js';
import { PeerIdentity } from '../../../base/crypto/peer-identity.js';
import { slotBytes } from '../../../base/wire/structures.js';
import { fillHeader, passOn, readSlot, recoverTails, wrap } from './header.js';

const runtime = unitRuntime('headers');

/** A header through three hops of one kind, to a receiver. */
function route(kind) {
  const peers = Array.from(
    { length: 4 },
    () => new PeerIdentity(runtime.primitives, runtime.random(32)),
  );
  const steps = peers.map(({ id }, index) => ({
    reader: id,
    secret: runtime.random(32),
    ...(index < 3
      ? { kind, next: { id: peers[index + 1].id, addresses: [`ws://hop-${index + 1}.test`] } }
      : { kind: 'deliver' }),
  }));
  return { peers, steps, header: wrap(runtime, steps, fillHeader(runtime, new Uint8Array())) };
}

test('each hop reads its own step alone, in a header of one length', () => {
  const { peers, steps, header: first } = route('forward');
  let header = first;
  for (const [index, { kind, secret, next }] of steps.entries()) {
    const slots = peers.map(({ exchangeKey }) => readSlot(runtime, exchangeKey, header));
    expect(slots.map(Boolean)).toEqual(peers.map((_peer, other) => other === index));
    expect(slots[index]).toMatchObject({ kind, secret, ...(next && { next }) });
    expect(header).toHaveLength(first.length);
    ({ header } = passOn(runtime, slots[index], header));
  }
});

test('no run of bytes is the same before and after a hop', () => {
  const { steps, header } = route('forward');
  const after = Buffer.from(passOn(runtime, steps[0], header).header);
  for (let at = 0; at + 8 <= header.length; at++) {
    expect(after.includes(Buffer.from(header.subarray(at, at + 8)))).toBe(false);
  }
});

test("a mark that a guard leaves anywhere in the header stops at the sender's next hop", () => {
  const { peers, steps, header } = route('forward');
  const passed = passOn(runtime, steps[0], header).header;
  for (let at = 0; at < passed.length; at += slotBytes / 2) {
    const marked = passed.slice();
    marked[Math.floor(at)] ^= 1;
    expect(readSlot(runtime, peers[1].exchangeKey, marked)).toBeUndefined();
  }
});

test("a route's receiver recovers what each of its hops added", () => {
  const { steps, header: first } = route('forward-again');
  const hops = steps.slice(0, 3);
  let header = first;
  const tails = hops.map((step) => {
    const passed = passOn(runtime, step, header);
    ({ header } = passed);
    return passed.tail;
  });
  const secrets = hops.map(({ secret }) => secret).toReversed();
  expect(recoverTails(runtime.primitives, secrets, header)).toEqual(tails.toReversed());
});

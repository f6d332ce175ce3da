// The header that opens a circuit in version 1: a fixed number of slots, the first of which is sealed
// to the peer that reads it. A hop drops its slot, adds one at the end, and XORs the whole with a key stream.
// So the length never changes, and no two hops see the same bytes.
//
// On the sender's half the added slots are zeros, as in Sphinx. The sender so knows every header
// there, and puts a check of the rest into each slot. Otherwise its guard could write into the
// filler, unnoticed, for a later hop or the receiver to read.
import { equalBytes } from '@noble/ciphers/utils.js';
import { concat, counterNonce, noBytes, utf8 } from '../../../base/crypto/bytes.js';
import { idBytes, keyBytes, toId, type PeerId } from '../../../base/crypto/ids.js';
import { handshakeOverhead } from '../../../base/crypto/noise.js';
import type { ExchangeKey, Primitives } from '../../../base/crypto/primitives.js';
import { deriveKey, keyedHash } from '../../../base/crypto/vld0.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { widestOf } from '../../../base/wire/address.js';
import { inMesh, type Contact } from '../../../base/wire/dial-info.js';
import { headerSlots, slotBytes } from '../../../base/wire/structures.js';
import { openSealed, sealTo } from '../sealed.js';
import { nextContact } from '../target.js';
import { makeLayer, type Layer } from './layer.js';

/**
 * `forward` serves one circuit. `forward-again` is in a published private route, and serves many;
 * so does `hand-over`, for the route's last hop. `deliver` ends the circuit at the peer itself,
 * and `deliver-route` at one of its private routes.
 */
const kinds = ['forward', 'forward-again', 'hand-over', 'deliver', 'deliver-route'] as const;

export interface Slot {
  kind: (typeof kinds)[number];
  /** The source of a hop's keys; for `deliver-route`, the name of the route. */
  secret: Uint8Array;
  /** With no address, the next peer must have a reservation at the hop. */
  next?: Contact;
  /** For `hand-over`. It takes the place of the address. */
  pass?: Uint8Array;
  /** Asks a hop to hold the header and each cell back for a random time. */
  delay?: boolean;
}

/** A slot, and the peer that is to read it. */
export interface Step extends Slot {
  reader: PeerId;
  /** The reader may be a page, which cannot dial every address. */
  readerIsInMesh?: boolean;
}

export function readBy({ id, addresses }: Contact): Pick<Step, 'reader' | 'readerIsInMesh'> {
  return { reader: id, readerIsInMesh: addresses.includes(inMesh) };
}

const prologue = utf8('voile 1 slot');
const delayBit = 0x80;
const plainBytes = slotBytes - handshakeOverhead;
const detailAt = 2 + 2 * keyBytes;
const checkBytes = 16;

/**
 * A header that leads through `hops` to `last`, and the layers of those hops. It ends at that peer,
 * or goes on with the `slots` that a receiver sealed into its private route.
 */
export function headerThrough(
  runtime: Runtime,
  hops: readonly Contact[],
  last: Contact,
  slots: Uint8Array | undefined,
  delay: boolean,
): { header: Uint8Array; layers: Layer[] } {
  // The one hop of a short path may be the next stop too, and then has nothing to forward.
  const forwarding = hops.filter(({ id }, index) => id !== (hops[index + 1] ?? last).id);
  const steps = forwarding.map((hop, index): Step => ({
    ...readBy(hop),
    kind: 'forward',
    secret: runtime.random(keyBytes),
    next: forwarding[index + 1] ?? last,
    delay,
  }));
  const layers = steps.map(({ secret }) => makeLayer(runtime.primitives, secret));
  if (!slots) steps.push({ reader: last.id, kind: 'deliver', secret: runtime.random(keyBytes) });
  return { header: wrap(runtime, steps, fillHeader(runtime, slots ?? noBytes)), layers };
}

/** Puts steps in front of `rest`, whose last slots must be filler: they fall off the end. */
export function wrap(runtime: Runtime, steps: readonly Step[], rest: Uint8Array): Uint8Array {
  const { primitives } = runtime;
  const own = steps.filter(({ kind }) => kind === 'forward');
  const added = own
    .reduce<Uint8Array>(
      (header, step) => passOn(runtime, step, header).header,
      new Uint8Array(rest.length),
    )
    .subarray(rest.length - own.length * slotBytes);
  return steps.reduceRight((inner, step) => {
    const header = step === own.at(-1) ? concat(inner.subarray(0, -added.length), added) : inner;
    const hidden = mask(primitives, step.secret, header).subarray(0, -slotBytes);
    return concat(seal(runtime, step, hidden), hidden);
  }, rest);
}

export function fillHeader(runtime: Runtime, start: Uint8Array): Uint8Array {
  return concat(start, runtime.random(headerSlots * slotBytes - start.length));
}

export function readSlot(runtime: Runtime, key: ExchangeKey, header: Uint8Array): Slot | undefined {
  const plain = openSealed(runtime, key, prologue, header.subarray(0, slotBytes));
  const kind = plain && kinds[plain[0]! & ~delayBit];
  if (!plain || !kind) return undefined;
  const secret = plain.slice(1, 1 + keyBytes);
  if (kind === 'deliver' || kind === 'deliver-route') return { kind, secret };
  const isIntact = (): boolean =>
    equalBytes(plain.subarray(-checkBytes), checkOf(secret, header.subarray(slotBytes)));
  if (kind === 'forward' && !isIntact()) return undefined;
  const id = toId<'peer'>(plain.subarray(1 + keyBytes, detailAt - 1));
  const detail = plain.subarray(detailAt, detailAt + plain[detailAt - 1]!);
  const delay = plain[0]! >= delayBit;
  if (kind === 'hand-over') {
    return { kind, secret, delay, next: { id, addresses: [] }, pass: detail };
  }
  const next = nextContact(id, String.fromCharCode(...detail));
  return next && { kind, secret, delay, next };
}

/** Gives the header that a hop sends on, and the slot that it added at the end. */
export function passOn(
  runtime: Runtime,
  { kind, secret }: Slot,
  header: Uint8Array,
): { header: Uint8Array; tail: Uint8Array } {
  const tail = kind === 'forward' ? new Uint8Array(slotBytes) : runtime.random(slotBytes);
  return {
    header: mask(runtime.primitives, secret, concat(header.subarray(slotBytes), tail)),
    tail,
  };
}

/**
 * Recovers the slot that each hop of a private route added, for the receiver, who knows their
 * secrets. The secrets and the result both have the nearest hop first.
 */
export function recoverTails(
  primitives: Primitives,
  secrets: readonly Uint8Array[],
  header: Uint8Array,
): Uint8Array[] {
  let known = header;
  return secrets.map((secret) => {
    const shifted = mask(primitives, secret, known);
    known = concat(new Uint8Array(slotBytes), shifted.subarray(0, -slotBytes));
    return shifted.subarray(-slotBytes);
  });
}

function mask(primitives: Primitives, secret: Uint8Array, header: Uint8Array): Uint8Array {
  return primitives.xor(deriveKey('header', secret), counterNonce(0), header);
}

function checkOf(secret: Uint8Array, rest: Uint8Array): Uint8Array {
  return keyedHash(deriveKey('header check', secret), rest, checkBytes);
}

function seal(runtime: Runtime, step: Step, rest: Uint8Array): Uint8Array {
  const { reader, readerIsInMesh, kind, secret, next, pass } = step;
  const plain = new Uint8Array(plainBytes);
  plain[0] = kinds.indexOf(kind) | (step.delay ? delayBit : 0);
  plain.set(secret, 1);
  if (kind === 'forward') plain.set(checkOf(secret, rest), plainBytes - checkBytes);
  if (next) {
    const detail = pass ?? utf8(widestOf(next.addresses, readerIsInMesh ? 'page' : 'relay') ?? '');
    plain.set(idBytes(next.id), 1 + keyBytes);
    plain[detailAt - 1] = detail.length;
    plain.set(detail, detailAt);
  }
  return sealTo(runtime, reader, prologue, plain);
}

// Proofs of work, as in Hashcash. A stamp shows `n` bits of work on a subject if the hash of the two
// starts with `n` zero bits, which takes 2^n tries on average.
import { concat } from '../crypto/bytes.js';
import { hash } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import { stampBytes } from '../wire/payments.js';

/** A stamp's last byte names the work that it was made for, so that a lucky hash is worth no more. */
const bidAt = stampBytes - 1;

export function showsWork(subject: Uint8Array, stamp: Uint8Array, work: number): boolean {
  const [first, second, third, fourth] = hash(concat(subject, stamp));
  return Math.clz32((first! << 24) | (second! << 16) | (third! << 8) | fourth!) >= work;
}

/** The work that a stamp bids, or 0 if it does not show that much. */
export function bidOf(subject: Uint8Array, stamp: Uint8Array): number {
  const bid = stamp[bidAt]!;
  return bid > 0 && showsWork(subject, stamp, bid) ? bid : 0;
}

/** Searches for a stamp that shows `work` bits, and that bids them if it `isBid`. */
export async function findStamp(
  runtime: Runtime,
  subject: Uint8Array,
  { work, isBid }: { work: number; isBid: boolean },
  { signal, onProgress }: { signal: AbortSignal; onProgress?: () => void },
): Promise<Uint8Array> {
  const stamp = new Uint8Array(stampBytes);
  if (isBid) stamp[bidAt] = work;
  const counter = new DataView(stamp.buffer);
  for (let tries = 1; !showsWork(subject, stamp, work); tries++) {
    counter.setUint32(0, tries);
    if (tries % limits.pricing.hashesPerYield > 0) continue;
    await runtime.yieldToEventLoop(signal);
    onProgress?.();
  }
  return stamp;
}

// What both sides of `fetch_letters` share. Its request and its answer have fixed sizes, so that a hop
// cannot tell whether letters came.
import { encode } from '../../base/wire/cbor.js';

/** CBOR takes the same three bytes to give any length from this one up to 65,535. */
export const leastPadding = 256;

/** Adds the `padding` with which a message has exactly `bytes`, once it is encoded. */
export function padded<Fields extends object>(
  fields: Fields,
  bytes: number,
): Fields & { padding: Uint8Array } {
  const lacking = bytes - encode({ ...fields, padding: new Uint8Array(leastPadding) }).length;
  return { ...fields, padding: new Uint8Array(leastPadding + Math.max(0, lacking)) };
}

/** CBOR takes one byte for any lower `offset`. */
export const filterOffsets = 24;

/**
 * A Bloom filter of letters. An address is a hash, so four of its bytes, from `offset` on, choose its
 * two bits. Each request has another offset, so a letter that is passed over by chance comes later.
 */
export class LetterFilter {
  readonly bits: Uint8Array;
  readonly offset: number;

  constructor(bits: Uint8Array, offset: number) {
    this.bits = bits;
    this.offset = offset;
  }

  add(key: string): void {
    for (const bit of this.#bitsOf(key)) this.bits[bit >> 3]! |= 1 << (bit & 7);
  }

  has(key: string): boolean {
    return this.#bitsOf(key).every((bit) => (this.bits[bit >> 3] ?? 0) & (1 << (bit & 7)));
  }

  #bitsOf(key: string): number[] {
    return [2 * this.offset, 2 * this.offset + 4].map(
      (at) => parseInt(key.slice(at, at + 4), 16) % (8 * this.bits.length),
    );
  }
}

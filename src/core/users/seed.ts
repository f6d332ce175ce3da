// A user's seed starts with 11 bits that make the first word of its phrase "sail", and 5 for its
// format. So a phrase names its suite, and a wallet's 24 words are not taken for one.
import { keyBytes } from '../crypto/ids.js';

export const firstWordIndex = 1521;
export const seedFormat = 1;

export function newSeed(random: (length: number) => Uint8Array): Uint8Array {
  const seed = random(keyBytes);
  new DataView(seed.buffer, seed.byteOffset).setUint16(0, (firstWordIndex << 5) | seedFormat);
  return seed;
}

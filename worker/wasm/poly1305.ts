// Poly1305 (RFC 8439, 2.5) over whole blocks, in five limbs of 26 bits. Nothing branches on a secret.
import { eachStep, get, i32, i64, set, types, type Code, type Routine } from './assembler.js';

/** Where the limbs of the sum lie in memory, and the one-time key, which the tag replaces. */
export const place = { sum: 64, key: 128 } as const;
export const blockBytes = 16;

const limbs = [0, 1, 2, 3, 4];
const clamps = [0x3ff_ffff, 0x3ff_ff03, 0x3ff_c0ff, 0x3f0_3fff, 0x00f_ffff];
// The first local of the sum, of the key's r, of five times r, and of the product.
const [sum, r, fiveR, product] = [2, 7, 12, 17];
const locals = { type: types.i64, count: 20 };
const [origin, mask, five] = [i32.of(0), i64.of(2 ** 26 - 1), i64.of(5)];

/** 26 bits of a 16-byte number and some above them, or its last 24. */
function limbOf(address: Code, offset: number, limb: number): Code {
  return i64.right(i64.load32(address, offset + 3 * limb), 2 * limb);
}

function loadSum(): Code {
  return limbs.flatMap((limb) => set(sum + limb, i64.load32(origin, place.sum + 4 * limb)));
}

/** Brings five limbs into the sum, with 26 bits in each but for a little more in the second. */
function carry(from: number): Code {
  const overflow = (local: number): Code => i64.right(get(local), 26);
  const keep = (local: number, limb: number): Code => set(sum + limb, i64.and(get(local), mask));
  return [
    ...limbs
      .slice(0, 4)
      .flatMap((limb) => [
        ...set(from + limb + 1, i64.add(get(from + limb + 1), overflow(from + limb))),
        ...keep(from + limb, limb),
      ]),
    // 2^130 is 5, modulo the prime.
    ...set(sum, i64.add(get(sum), i64.multiply(overflow(from + 4), five))),
    ...keep(from + 4, 4),
    ...set(sum + 1, i64.add(get(sum + 1), overflow(sum))),
    ...keep(sum, 0),
  ];
}

/** Adds the blocks from its first argument up to its second to the sum. */
export function absorb(): Routine {
  const keyLimb = (limb: number): Code => [
    ...set(r + limb, i64.and(limbOf(origin, place.key, limb), i64.of(clamps[limb]!))),
    ...set(fiveR + limb, i64.multiply(get(r + limb), five)),
  ];
  const dataLimb = (limb: number): Code =>
    limb < 4
      ? i64.and(limbOf(get(0), 0, limb), mask)
      : i64.add(limbOf(get(0), 0, limb), i64.of(2 ** 24));
  const term = (limb: number, other: number): Code =>
    i64.multiply(
      get(sum + other),
      get(other <= limb ? r + limb - other : fiveR + limb - other + 5),
    );
  const code = [
    ...limbs.flatMap(keyLimb),
    ...loadSum(),
    ...eachStep(
      blockBytes,
      ...limbs.map((limb) => set(sum + limb, i64.add(get(sum + limb), dataLimb(limb)))),
      ...limbs.map((limb) =>
        set(product + limb, i64.add(...limbs.map((other) => term(limb, other)))),
      ),
      carry(product),
    ),
    ...limbs.flatMap((limb) => i64.store32(origin, place.sum + 4 * limb, get(sum + limb))),
  ];
  return { locals, code };
}

/** Writes the tag. */
export function finish(): Routine {
  // 1 if the sum has reached the prime. Adding 5 then takes the prime off, in the low 128 bits.
  const excess = limbs.reduce(
    (below, limb) => i64.right(i64.add(below, get(sum + limb)), 26),
    five,
  );
  const word = (index: number): Code => {
    const below =
      index > 0 ? i64.right(get(product), 32) : i64.add(get(sum), i64.multiply(excess, five));
    const limb = i64.left(get(sum + index + 1), 26 - 6 * index);
    const pad = i64.load32(origin, place.key + 16 + 4 * index);
    return [
      ...set(product, i64.add(below, limb, pad)),
      ...i64.store32(origin, place.key + 4 * index, get(product)),
    ];
  };
  return { locals, code: [...loadSum(), ...carry(sum), ...[0, 1, 2, 3].flatMap(word)] };
}

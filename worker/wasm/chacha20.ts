// ChaCha20 (RFC 8439, 2.3), four blocks at a time: each lane holds a word of another block.
import {
  eachColumn,
  eachStep,
  get,
  i32,
  lanes,
  rotated,
  set,
  types,
  upTo,
  type Code,
  type Routine,
} from './assembler.js';

/** Where the 16 words of the state lie in memory, and its parts within them. */
export const state = { at: 0, key: 16, counter: 48, nonce: 52 } as const;
export const stepBytes = 256;

const [word, spare] = [(index: number): number => 2 + index, 18];
const x = (index: number): Code => get(word(index));
const [quarters, sixteen] = [upTo(4), upTo(16)];

function quarterRound(a: number, b: number, c: number, d: number): Code {
  const mix = (sum: number, addend: number, mixed: number, bits: number): Code => [
    ...set(word(sum), lanes.add(x(sum), x(addend))),
    ...set(word(mixed), lanes.xor(x(mixed), x(sum))),
    ...set(word(mixed), rotated(x(mixed), bits)),
  ];
  return [...mix(a, b, d, 16), ...mix(c, d, b, 12), ...mix(a, b, d, 8), ...mix(c, d, b, 7)];
}

/** A round on the columns or, with a slant of 1, on the diagonals. */
function round(slant: number): Code {
  const at = (row: number, column: number): number => 4 * row + ((column + slant * row) % 4);
  return quarters.flatMap((i) => quarterRound(at(0, i), at(1, i), at(2, i), at(3, i)));
}

function initial(index: number): Code {
  const all = lanes.loadIntoAll(i32.of(state.at), 4 * index);
  return 4 * index === state.counter ? lanes.add(all, lanes.of(0, 1, 2, 3)) : all;
}

/** Turns one row of the four states back into blocks, and XORs the data with those. */
function applyRow(row: number): Code {
  const words = quarters.map((column) => x(4 * row + column));
  return eachColumn(words, spare, (stream, block) => {
    const offset = 64 * block + 16 * row;
    return lanes.store(get(0), offset, lanes.xor(lanes.load(get(0), offset), stream));
  });
}

/** XORs memory from its first argument up to its second, in whole steps, and moves the counter on. */
export function chacha20(): Routine {
  const [top, doubleRound] = [i32.of(state.at), [...round(0), ...round(1)]];
  const code = eachStep(
    stepBytes,
    ...sixteen.map((index) => set(word(index), initial(index))),
    ...Array.from({ length: 10 }, () => doubleRound),
    ...sixteen.map((index) => set(word(index), lanes.add(x(index), initial(index)))),
    ...quarters.map(applyRow),
    i32.store(top, state.counter, i32.add(i32.load(top, state.counter), i32.of(4))),
  );
  return { locals: { type: types.v128, count: 18 }, code };
}

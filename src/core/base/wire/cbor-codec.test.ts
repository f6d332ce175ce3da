// The first release used cborg, so this codec must write the same bytes, and take the same input.
import * as cborg from 'cborg';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unlessRefused } from '../../../common/unless-refused.js';
import { fromHex, toHex } from '../crypto/bytes.js';
import { decodeItem } from './cbor-decoder.js';
import { encode, fromHalf } from './cbor-encoder.js';

const strict = {
  strict: true,
  allowIndefinite: false,
  allowUndefined: false,
  allowBigInt: false,
  rejectDuplicateMapKeys: true,
};

const theirBytes = (value) => toHex(cborg.encode(value, { ignoreUndefinedProperties: true }));

function expectSameItem(bytes) {
  const theirs = unlessRefused(() => cborg.decode(bytes, strict));
  expect(unlessRefused(() => decodeItem(bytes))).toEqual(theirs);
}

const texts = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary', maxLength: 200, size: 'max' }),
  fc.constantFrom('__proto__', '\uFEFFa', '\uD800', 'é', 'zz', 'a'.repeat(1024)),
);
const { item: items } = fc.letrec((tie) => ({
  item: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, undefined, true, false),
    fc.maxSafeInteger(),
    fc.integer({ min: -70_000, max: 70_000 }),
    fc.double(),
    fc.float(),
    texts,
    fc.uint8Array(),
    fc.integer({ min: 1000, max: 1050 }).map((length) => new Uint8Array(length).fill(length)),
    fc.array(tie('item')),
    fc.dictionary(texts, tie('item')),
  ),
}));

test('any value has the bytes that cborg gives it, and is read back alike', () => {
  const check = (value) => {
    expect(toHex(encode(value))).toBe(theirBytes(value));
    expectSameItem(encode(value));
  };
  fc.assert(fc.property(items, check), { numRuns: 1000 });
  const edges = [24, 2 ** 8, 2 ** 16, 2 ** 32, 2 ** 53].flatMap((edge) => [
    edge - 1,
    edge,
    edge + 1,
  ]);
  check([...edges, ...edges.map((edge) => -edge), -0]);
  check(Array.from({ length: 200 }, (_, at) => new Uint8Array(900 + at).fill(at)));
});

test('every half-precision float is written and read as cborg does it', () => {
  const halves = Array.from({ length: 2 ** 16 }, (_, bits) => fromHalf(bits));
  expect(toHex(encode(halves)) === theirBytes(halves)).toBe(true);
  const input = fromHex(
    `9a00010000${halves.map((_, bits) => (0xf90000 + bits).toString(16)).join('')}`,
  );
  const [ours, theirs] = [decodeItem(input), cborg.decode(input)];
  expect(theirs.filter((half, at) => !Object.is(half, ours[at]))).toEqual([]);
});

test('altered input is taken or refused as cborg does it', () => {
  const edits = fc.array(fc.tuple(fc.nat(40), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const altered = fc.tuple(items, edits, fc.nat(3)).map(([value, changes, cut]) => {
    const bytes = encode(value);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    return cut === 0 ? bytes.subarray(0, -1) : bytes;
  });
  fc.assert(fc.property(altered, expectSameItem), { numRuns: 1500 });
  const arguments_ = [
    '',
    '00',
    '17',
    '18',
    '00ff',
    '0100',
    '0000ffff',
    '00010000',
    '00000000ffffffff',
  ];
  const long = ['0000000100000000', '001ffffffffffffe', '001fffffffffffff', '0020000000000000'];
  for (let first = 0; first < 256; first++) {
    for (const rest of [...arguments_, ...long]) {
      expectSameItem(Uint8Array.of(first, ...fromHex(rest)));
    }
  }
  for (const hex of ['a2616100616101', 'a10000', '62c328']) expectSameItem(fromHex(hex));
});

test('a key named __proto__ is a key, and what CBOR cannot hold is refused', () => {
  const map = decodeItem(encode(JSON.parse('{"__proto__":{"a":1}}')));
  expect([Object.keys(map), map.a]).toEqual([['__proto__'], undefined]);
  for (const value of [new Map(), new Date(), 1n, () => {}]) {
    expect(() => encode([1, value])).toThrow('cannot be encoded');
  }
  expect(toHex(encode(1))).toBe('01');
});

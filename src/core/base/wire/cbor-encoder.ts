// Writes the CBOR (RFC 8949) that Voile uses: no tags, no indefinite lengths, only texts as keys.
// Signatures cover these bytes, so they must never change. The tests compare them with cborg's.
import { compareBytes, utf8 } from '../crypto/bytes.js';

export const majors = { count: 0, negative: 1, bytes: 2, text: 3, list: 4, map: 5, simple: 7 };

/** The values of major type 7 that have no argument, from number 20 on. */
export const simpleValues = [false, true, null];

/** Bytes of this length are copied only once, straight into the result. */
const longBytes = 1024;
const fewKeys = 12;
const scratchBytes = 4096;
const notAscii = /[^\0-\x7f]/;
const float = new DataView(new ArrayBuffer(8));

/** The encoding so far, without its long strings. Those are listed with their places in it. */
let scratch = new Uint8Array(scratchBytes);
let length = 0;
let longStrings: [at: number, bytes: Uint8Array][] = [];

/** Properties that are `undefined` are left out. */
export function encode(value: unknown): Uint8Array {
  try {
    writeItem(value);
    if (longStrings.length === 0) return scratch.slice(0, length);
    const whole = new Uint8Array(longStrings.reduce((sum, [, long]) => sum + long.length, length));
    let [from, added] = [0, 0];
    for (const [at, long] of longStrings) {
      whole.set(scratch.subarray(from, at), from + added);
      whole.set(long, at + added);
      [from, added] = [at, added + long.length];
    }
    whole.set(scratch.subarray(from, length), from + added);
    return whole;
  } finally {
    [length, longStrings] = [0, []];
    if (scratch.length > 16 * scratchBytes) scratch = new Uint8Array(scratchBytes);
  }
}

function writeItem(value: unknown): void {
  if (typeof value === 'number') {
    if (!Number.isSafeInteger(value)) writeFloat(value);
    else if (value < 0) writeHead(majors.negative, -1 - value);
    else writeHead(majors.count, value);
  } else if (typeof value === 'string') writeText(value);
  else if (value instanceof Uint8Array) writeString(majors.bytes, value);
  else if (Array.isArray(value)) {
    writeHead(majors.list, value.length);
    for (const item of value) writeItem(item);
  } else if (value === undefined) writeHead(majors.simple, 23);
  else if (value === null || typeof value === 'boolean') {
    writeHead(majors.simple, 20 + simpleValues.indexOf(value));
  } else writeMap(value as Record<string, unknown>);
}

function writeMap(map: Record<string, unknown>): void {
  const kind = Object.prototype.toString.call(map);
  if (kind !== '[object Object]') throw new TypeError(`${kind} cannot be encoded`);
  const keys = Object.keys(map).filter((key) => map[key] !== undefined);
  writeHead(majors.map, keys.length);
  for (const key of sortKeys(keys)) {
    writeText(key);
    writeItem(map[key]);
  }
}

/** Most maps have a few keys, for which `sort` would allocate more than the encoding has bytes. */
function sortKeys(keys: string[]): string[] {
  if (keys.length > fewKeys) return keys.sort(compareKeys);
  for (let end = 1; end < keys.length; end++) {
    const key = keys[end]!;
    let at = end;
    for (; at > 0 && compareKeys(keys[at - 1]!, key) > 0; at--) keys[at] = keys[at - 1]!;
    keys[at] = key;
  }
  return keys;
}

/** Shorter keys come first, and those of one length in the order of their bytes. */
function compareKeys(left: string, right: string): number {
  if (!notAscii.test(left) && !notAscii.test(right)) {
    return left.length - right.length || (left < right ? -1 : 1);
  }
  const [leftBytes, rightBytes] = [utf8(left), utf8(right)];
  return leftBytes.length - rightBytes.length || compareBytes(leftBytes, rightBytes);
}

function writeText(text: string): void {
  // For a short text, a call of TextEncoder costs more than a loop.
  if (text.length > 128 || notAscii.test(text)) return writeString(majors.text, utf8(text));
  writeHead(majors.text, text.length);
  for (let at = 0; at < text.length; at++) scratch[length++] = text.charCodeAt(at);
}

function writeString(major: number, bytes: Uint8Array): void {
  writeHead(major, bytes.length);
  if (bytes.length >= longBytes) return void longStrings.push([length, bytes]);
  scratch.set(bytes, length);
  length += bytes.length;
}

/** Writes a head in its shortest form. */
function writeHead(major: number, argument: number): void {
  if (argument < 24) return writeFirstByte(major, argument);
  const log = argument < 2 ** 8 ? 0 : argument < 2 ** 16 ? 1 : argument < 2 ** 32 ? 2 : 3;
  writeFirstByte(major, 24 + log);
  for (let at = (1 << log) - 1, rest = argument; at >= 0; at--, rest = Math.floor(rest / 256)) {
    scratch[length + at] = rest % 256;
  }
  length += 1 << log;
}

/** Starts an item, and makes room for the rest of it. */
function writeFirstByte(major: number, low: number): void {
  if (length + 9 + longBytes > scratch.length) {
    const larger = new Uint8Array(2 * scratch.length);
    larger.set(scratch);
    scratch = larger;
  }
  scratch[length++] = (major << 5) | low;
}

/** Writes a float in the shortest of the three sizes that holds it exactly. */
function writeFloat(value: number): void {
  const half = halfOf(value);
  const log = Object.is(fromHalf(half), value) ? 1 : Math.fround(value) === value ? 2 : 3;
  if (log === 1) float.setUint16(0, half);
  else if (log === 2) float.setFloat32(0, value);
  else float.setFloat64(0, value);
  writeFirstByte(majors.simple, 24 + log);
  for (let at = 0; at < 1 << log; at++) scratch[length++] = float.getUint8(at);
}

/** The bits of a half-precision float near `value`. Of the subnormal ones it gives only powers of two. */
function halfOf(value: number): number {
  if (Number.isNaN(value)) return 0x7e00;
  float.setFloat32(0, value);
  const bits = float.getUint32(0);
  const [sign, exponent] = [(bits >>> 31) << 15, ((bits >> 23) & 255) - 127];
  if (exponent > 15) return sign | 0x7c00;
  if (exponent < -14) return sign | (1 << Math.max(0, exponent + 24));
  return sign | ((exponent + 15) << 10) | ((bits >> 13) & 1023);
}

export function fromHalf(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const finite = exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24;
  const size = exponent < 31 ? finite : fraction ? NaN : Infinity;
  return bits >> 15 ? -size : size;
}

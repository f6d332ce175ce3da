// Values of the key-value store as CBOR. Null, booleans, bytes, ordinary numbers and ordinary
// strings are themselves. All else is an array whose first item tells its kind.
import { invalid, isBytes, kindOf } from '../../api/arguments.js';
import { VoileError } from '../../api/errors.js';
import type { Path, Value } from '../../api/peer.js';
import { utf8 } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import { encode } from '../wire/cbor.js';

const { valueBytes, valueDepth, pathDepth, pathBytes } = limits.records;
const kinds = { list: 0, map: 1, date: 2, oddNumber: 3, oddString: 4 } as const;

/** UTF-8 cannot hold half a surrogate pair, and decoders drop a leading byte order mark. */
const oddString = /^\uFEFF|\p{Surrogate}/u;

export type ValueMap = Record<string, Value>;

export function isMap(value: unknown): value is ValueMap {
  if (Object.prototype.toString.call(value) !== '[object Object]') return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Plain assignment would treat the key `__proto__` as no key at all. */
export function setKey(map: ValueMap, key: string, value: Value): void {
  Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}

export function parsePath(value: unknown): string[] {
  if (!Array.isArray(value)) {
    throw invalid('path', `expected an array of strings, got ${kindOf(value)}`);
  }
  if (value.length > pathDepth) throw invalid('path', `it has more than ${pathDepth} segments`);
  const path = Array.from(value, (segment: unknown, index) => {
    if (typeof segment === 'string') return segment;
    throw invalid('path', `segment ${index} is ${kindOf(segment)}, not a string`);
  });
  if (utf8(JSON.stringify(path)).length > pathBytes) {
    throw invalid('path', `it is longer than ${pathBytes} bytes`);
  }
  return path;
}

/** Checks a program's value, and gives a copy that later changes to it do not reach. */
export function copyValue(value: unknown): Value {
  const packed = pack(value, valueDepth);
  const size = encode(packed).length;
  if (size > valueBytes) throw tooLarge();
  return unpack(packed)!;
}

export function pack(value: unknown, depthLeft: number, budget = { items: valueBytes }): unknown {
  // Every item takes a byte, so this stops a huge value before it is walked to its end.
  if (--budget.items < 0) throw tooLarge();
  if (value === null || typeof value === 'boolean') return value;
  if (typeof value === 'string') {
    return oddString.test(value) ? [kinds.oddString, JSON.stringify(value)] : value;
  }
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return [kinds.oddNumber, '-0'];
    return Number.isFinite(value) ? value : [kinds.oddNumber, String(value)];
  }
  if (isBytes(value)) return new Uint8Array(value.subarray(0, valueBytes + 1));
  if (Object.prototype.toString.call(value) === '[object Date]') {
    const time = (value as Date).getTime();
    if (Number.isNaN(time)) throw invalid('value', 'it holds an invalid Date');
    return [kinds.date, time];
  }
  if (!Array.isArray(value) && !isMap(value)) {
    throw invalid(
      'value',
      `${kindOf(value)} cannot be stored: use strings, numbers, booleans, null, Date, Uint8Array, arrays and plain objects`,
    );
  }
  if (depthLeft === 0) {
    throw invalid('value', `it is nested more than ${valueDepth} deep, or holds itself`);
  }
  const packItem = (item: unknown): unknown => pack(item, depthLeft - 1, budget);
  if (Array.isArray(value)) return [kinds.list, ...Array.from(value, packItem)];
  return [kinds.map, ...Object.entries(value).flatMap((pair) => pair.map(packItem))];
}

/** Gives `undefined` for what `pack` could not have made. */
export function unpack(packed: unknown, depthLeft = valueDepth + pathDepth): Value | undefined {
  if (!Array.isArray(packed)) {
    return typeof packed !== 'object' || packed === null || isBytes(packed)
      ? (packed as Value)
      : undefined;
  }
  const [kind, ...rest] = packed as unknown[];
  const [first] = rest;
  if (kind === kinds.date) return typeof first === 'number' ? new Date(first) : undefined;
  if (kind === kinds.oddNumber) return typeof first === 'string' ? Number(first) : undefined;
  if (kind === kinds.oddString) return parseString(first);
  if (depthLeft === 0) return undefined;
  const items = rest.map((item) => unpack(item, depthLeft - 1));
  if (!items.every((item) => item !== undefined)) return undefined;
  if (kind === kinds.list) return items;
  if (kind !== kinds.map || items.length % 2 !== 0) return undefined;
  const map: ValueMap = {};
  for (let index = 0; index < items.length; index += 2) {
    const key = items[index];
    if (typeof key !== 'string') return undefined;
    setKey(map, key, items[index + 1]!);
  }
  return map;
}

/** What is at `path` inside a value. Only maps have anything inside: a list is one value. */
export function valueAt(value: Value | undefined, path: Path): Value | undefined {
  return path.reduce<Value | undefined>(
    (inner, key) => (isMap(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined),
    value,
  );
}

/** Puts `value` at `path` inside `root`, or deletes there, and gives the new root. */
export function withValue(
  root: Value | undefined,
  path: Path,
  value: Value | undefined,
): Value | undefined {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  if (!isMap(root) && value === undefined) return root;
  const map: ValueMap = isMap(root) ? root : {};
  const inner = withValue(valueAt(map, [key]), rest, value);
  if (inner === undefined) delete map[key];
  else setKey(map, key, inner);
  return map;
}

function parseString(json: unknown): string | undefined {
  try {
    const text: unknown = JSON.parse(json as string);
    return typeof text === 'string' ? text : undefined;
  } catch {
    return undefined;
  }
}

function tooLarge(): VoileError {
  return new VoileError(
    'too-large',
    `A value takes at most ${valueBytes} bytes. Set its parts one by one, or store it as a file`,
  );
}

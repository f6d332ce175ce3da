// Values of trees and tables as CBOR. Null, booleans, bytes, ordinary numbers and ordinary
// strings are themselves. All else is an array whose first item tells its kind.

import { isBytes, kindOf } from '../../../api/arguments.js';
import { messageOf, VoileError } from '../../../api/errors.js';
import type { Path, Value } from '../../../api/key-value.js';
import { valueLimits } from '../../../api/limits.js';

const kinds = { list: 0, map: 1, date: 2, oddNumber: 3, oddString: 4 } as const;

/** UTF-8 cannot hold half a surrogate pair, and decoders drop a leading byte order mark. */
const oddString = /^\uFEFF|\p{Surrogate}/u;

export type ValueMap = Record<string, Value>;

export function isMap(value: unknown): value is ValueMap {
  if (Object.prototype.toString.call(value) !== '[object Object]') return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Sets an own property. Plain assignment to the key `__proto__` would set the prototype. */
function setKey(map: ValueMap, key: string, value: Value): void {
  Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A value that is ready for CBOR, and that shares nothing with the program's own. */
export type Packed = null | boolean | number | string | Uint8Array | Packed[];

/** What is left for the values of one write, in bytes. */
export interface Budget {
  bytes: number;
}

export function newBudget(): Budget {
  return { bytes: valueLimits.bytes };
}

/** Checks a program's value. An error names the place of the fault, which starts with `path`. */
export function pack(whole: unknown, path: Path = [], budget = newBudget()): Packed {
  const place: (string | number)[] = [...path];
  const parents = new Set<unknown>();
  const where = (): string => `The value at ${JSON.stringify(place)}`;
  const spend = (bytes: number): void => {
    budget.bytes -= bytes;
    if (budget.bytes >= 0) return;
    const most = valueLimits.bytes;
    throw new VoileError('too-large', `One write takes at most ${most} bytes. Add more as a file`);
  };
  const packAt = (key: string | number, item: unknown): Packed => {
    place.push(key);
    const packed = packOne(item);
    place.pop();
    return packed;
  };
  const packOne = (value: unknown): Packed => {
    spend(sizeOf(value));
    const simple = packSimple(value);
    if (simple !== undefined) return simple;
    if (!Array.isArray(value) && !isMap(value)) {
      const kind = isDate(value) ? 'an invalid Date' : kindOf(value);
      throw new VoileError(
        'unsupported-value',
        `${where()} is ${kind}, which cannot be stored: use strings, numbers, booleans, null, Date, Uint8Array, arrays and plain objects`,
      );
    }
    if (parents.has(value)) throw new VoileError('cyclic-value', `${where()} holds itself`);
    if (parents.size === valueLimits.depth) {
      throw new VoileError('too-large', `${where()} is nested more than ${parents.size} deep`);
    }
    parents.add(value);
    const packed = Array.isArray(value)
      ? [kinds.list, ...Array.from(value, (item, index) => packAt(index, item))]
      : [
          kinds.map,
          // An optional property may be `undefined`, which means the same as leaving it out.
          ...Object.entries(value).flatMap(([key, item]) =>
            item === undefined ? [] : [packOne(key), packAt(key, item)],
          ),
        ];
    parents.delete(value);
    return packed;
  };
  try {
    return packOne(whole);
  } catch (cause) {
    if (cause instanceof VoileError) throw cause;
    // A getter threw, a proxy was revoked, or a buffer was transferred.
    const message = `${where()} cannot be read: ${messageOf(cause)}`;
    throw new VoileError('unsupported-value', message, { cause });
  }
}

function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === '[object Date]';
}

/**
 * What a value counts against a write's budget: one for each byte or character, and eight for any
 * other item.
 */
function sizeOf(value: unknown): number {
  return typeof value === 'string' || isBytes(value) ? Math.max(value.length, 1) : 8;
}

function packSimple(value: unknown): Packed | undefined {
  if (value === null || typeof value === 'boolean') return value;
  if (typeof value === 'string') {
    return oddString.test(value) ? [kinds.oddString, JSON.stringify(value)] : value;
  }
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return [kinds.oddNumber, '-0'];
    return Number.isFinite(value) ? value : [kinds.oddNumber, String(value)];
  }
  if (isBytes(value)) return new Uint8Array(value);
  return isDate(value) && !Number.isNaN(value.getTime())
    ? [kinds.date, value.getTime()]
    : undefined;
}

/** The keys and values of a map, and `undefined` for any other value. */
export function itemsOf(packed: Packed | undefined): Map<string, Packed> | undefined {
  if (!Array.isArray(packed) || packed[0] !== kinds.map) return undefined;
  const items = new Map<string, Packed>();
  for (let index = 1; index < packed.length; index += 2) {
    items.set(unpack(packed[index]) as string, packed[index + 1]!);
  }
  return items;
}

/** Gives `undefined` for what `pack` could not have made. */
export function unpack(packed: unknown, depthLeft: number = valueLimits.depth): Value | undefined {
  if (!Array.isArray(packed)) {
    return typeof packed !== 'object' || packed === null || isBytes(packed)
      ? (packed as Value)
      : undefined;
  }
  const [kind, ...rest] = packed as unknown[];
  const [first] = rest;
  if (kind === kinds.date) {
    const date = new Date(typeof first === 'number' ? first : NaN);
    return Number.isNaN(date.getTime()) ? undefined : date;
  }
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

/** Puts `value` at `path` inside `root`, or deletes there. Whatever is above becomes a map. */
export function withValue(
  root: Value | undefined,
  path: Path,
  value: Value | undefined,
): Value | undefined {
  const [key, ...rest] = path;
  if (key === undefined) return value;
  if (root === undefined && value === undefined) return root;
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

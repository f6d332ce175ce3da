// Deterministic CBOR. Whatever is decoded is checked against a schema before anyone sees it.
import * as v from 'valibot';
import { anyIdPattern, idBytes, idPattern, type Id } from '../crypto/ids.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { limits } from '../limits.js';
import { decodeItem } from './cbor-decoder.js';

export { encode } from './cbor-encoder.js';

/** Gives `undefined` for bytes that are not CBOR of this schema. */
export function decode<Schema extends v.GenericSchema>(
  schema: Schema,
  bytes: Uint8Array,
  mostItems: number = limits.cbor.items,
): v.InferOutput<Schema> | undefined {
  if (!isWithinLimits(bytes, mostItems)) return undefined;
  return validate(
    schema,
    unlessRefused(() => decodeItem(bytes)),
  );
}

/**
 * Checks the depth and the number of items, by walking their heads (RFC 8949, 3) without building
 * anything. The decoder checks all else.
 */
function isWithinLimits(bytes: Uint8Array, mostItems: number): boolean {
  /** For each list or map that is open, the items that are still to come. */
  const open: number[] = [];
  let [at, left, items] = [0, 1, 1];
  while (left > 0 && at < bytes.length) {
    const major = bytes[at]! >> 5;
    let size = bytes[at++]! & 31;
    if (size > 23) {
      const end = at + 2 ** (size - 24);
      for (size = 0; at < end; at++) size = size * 256 + (bytes[at] ?? 0);
    }
    left--;
    if (major === 2 || major === 3) at += size;
    if (major === 4 || major === 5) {
      if (open.push(left) > limits.cbor.depth) return false;
      left = major === 5 ? 2 * size : size;
      if ((items += left) > mostItems) return false;
    }
    while (left === 0 && open.length > 0) left = open.pop()!;
  }
  return left === 0;
}

export function validate<Schema extends v.GenericSchema>(
  schema: Schema,
  value: unknown,
): v.InferOutput<Schema> | undefined {
  const result = v.safeParse(schema, value, { abortEarly: true });
  return result.success ? result.output : undefined;
}

export function bytesUpTo(most: number, fewest = 0): v.GenericSchema<Uint8Array> {
  return v.custom<Uint8Array>(
    (value) => value instanceof Uint8Array && value.length >= fewest && value.length <= most,
  );
}

export function bytesOf(length: number): v.GenericSchema<Uint8Array> {
  return bytesUpTo(length, length);
}

export function idOf<Kind extends string>(): v.GenericSchema<Id<Kind>> {
  return v.custom<Id<Kind>>((value) => typeof value === 'string' && idPattern.test(value));
}

/** A key or hash of any suite, in its one spelling. */
export function anyIdOf<Kind extends string>(): v.GenericSchema<Id<Kind>> {
  return v.custom<Id<Kind>>(
    (value) =>
      typeof value === 'string' &&
      anyIdPattern.test(value) &&
      !!unlessRefused(() => idBytes(value as Id)),
  );
}

/** A schema for a bounded list. It checks the length before it looks at any item. */
export function listOf<Item>(item: v.GenericSchema<Item>, most: number): v.GenericSchema<Item[]> {
  const short = v.custom<Item[]>((value) => Array.isArray(value) && value.length <= most);
  return v.pipe(short, v.array(item));
}

export const count: v.GenericSchema<number> = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

export const portNumber: v.GenericSchema<number> = v.pipe(count, v.minValue(1), v.maxValue(65_535));

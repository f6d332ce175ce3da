// What a transaction stages is signed, so a holder could publish it though the commit then fails.
// Each page is therefore encrypted, and the key comes only with the commit.
import { box, unbox } from '../crypto/box.js';
import type { Runtime } from '../runtime/runtime.js';
import { decode, encode } from '../wire/cbor.js';
import { page, type Entry } from '../wire/records.js';

export function sealPage(runtime: Runtime, key: Uint8Array, entries: Entry[]): Uint8Array {
  return box(runtime.suites.vld0, runtime, key, encode(entries));
}

/** Gives `undefined` unless the key opens every page. */
export function openPages(
  runtime: Runtime,
  key: Uint8Array,
  pages: readonly Uint8Array[],
): Entry[] | undefined {
  const all: Entry[] = [];
  for (const sealed of pages) {
    const bytes = unbox(runtime.suites.vld0, key, sealed);
    const entries = bytes && decode(page, bytes);
    if (!entries) return undefined;
    all.push(...entries);
  }
  return all;
}

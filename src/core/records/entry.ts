// A record is a set of signed entries. In a tree, an entry replaces every lower-ranked entry at
// or below its address, so any two peers with the same entries keep the same ones, in whatever
// order those came.
import { compareBytes, startsWith } from '../crypto/bytes.js';
import { isSignedBy, type Identity } from '../crypto/identity.js';
import { toId, type PublicKey, type RecordId } from '../crypto/ids.js';
import type { Primitives } from '../crypto/primitives.js';
import { deriveKey, hash } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import { encode } from '../wire/cbor.js';
import { segmentBytes, type Descriptor, type Entry, type EntryHead } from '../wire/structures.js';

export interface RecordName {
  id: RecordId;
  descriptor: Descriptor;
}

export function nameOf(descriptor: Descriptor): RecordName {
  return { id: toId(deriveKey('record ID', encode(descriptor))), descriptor };
}

export function treeOf(owner: PublicKey): RecordName {
  return nameOf({ owner, schema: { kind: 'TREE' } });
}

export function signEntry(
  owner: Identity<'key'>,
  record: RecordId,
  fields: Omit<Entry, 'signature'>,
): Entry {
  const message = signedBytes(record, { ...fields, hash: hash(fields.data) });
  return { ...fields, signature: owner.sign('entry', message) };
}

export function headOf({ address, sequence, signature, data }: Entry): EntryHead {
  return { address, sequence, signature, hash: hash(data) };
}

export function isAuthenticHead(
  primitives: Primitives,
  record: RecordName,
  head: EntryHead,
): boolean {
  const message = signedBytes(record.id, head);
  return isSignedBy(primitives, record.descriptor.owner, 'entry', message, head.signature);
}

function signedBytes(record: RecordId, head: Omit<EntryHead, 'signature'>): Uint8Array {
  return encode([record, head.address, head.sequence, head.hash]);
}

/** Positive when `left` wins: by sequence number, then by the hash of its data. */
export function compareRank(left: Entry, right: Entry): number {
  if (left.sequence !== right.sequence) return left.sequence - right.sequence;
  if (compareBytes(left.data, right.data) === 0) return compareBytes(right.address, left.address);
  return compareBytes(hash(left.data), hash(right.data));
}

/** Whether `entry` makes `other` needless. An entry replaces its own copy. */
export function replaces(entry: Entry, other: Entry): boolean {
  return startsWith(other.address, entry.address) && compareRank(entry, other) >= 0;
}

/** Whether a change at one address can alter what is read at the other. */
export function overlap(left: Uint8Array, right: Uint8Array): boolean {
  return startsWith(left, right) || startsWith(right, left);
}

/** The addresses from the root down to `address` itself. */
export function lineOf(address: Uint8Array): Uint8Array[] {
  const length = address.length / segmentBytes + 1;
  return Array.from({ length }, (_, depth) => address.subarray(0, depth * segmentBytes));
}

export function sizeOf({ address, data }: Entry): number {
  return address.length + data.length + limits.records.overheadBytes;
}

/** Groups entries into pages that each fit in one message. */
export async function* pagesOf(
  entries: AsyncIterable<Entry> | Iterable<Entry>,
): AsyncGenerator<{ page: Entry[]; more: boolean }> {
  let page: Entry[] = [];
  let bytes = 0;
  for await (const entry of entries) {
    bytes += sizeOf(entry);
    if (bytes > limits.records.pageBytes || page.length === limits.records.pageEntries) {
      yield { page, more: true };
      page = [];
      bytes = sizeOf(entry);
    }
    page.push(entry);
  }
  if (page.length > 0) yield { page, more: false };
}

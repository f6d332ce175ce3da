// A record is a set of signed entries. An entry replaces every lower-ranked entry at or below its
// address, so any two peers with the same entries keep the same ones, in whatever order those came.
import { concat, toHex, utf8 } from '../../base/crypto/bytes.js';
import {
  suite as defaultSuite,
  toId,
  type BlockId,
  type PublicKey,
  type RecordId,
} from '../../base/crypto/ids.js';
import type { Signer, Suite } from '../../base/crypto/suite.js';
import { hash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { bidOf } from '../../base/pricing/work.js';
import { byText } from '../../../common/sorted.js';
import { encode } from '../../base/wire/cbor.js';
import { digestBytes, type Descriptor, type Entry, type Head } from '../../base/wire/records.js';

export interface RecordName {
  id: RecordId;
  descriptor: Descriptor;
}

/** An entry without its data: what a `RecordIndex` keeps in memory. */
export interface Leaf {
  /** The address, in hex. */
  key: string;
  sequence: number;
  tie: number;
  /** A hash of all that is signed, in hex. */
  id: string;
  bytes: number;
  /**
   * Set while this device's entry is queued, that is, may not have reached the holders. Its writer
   * had seen no rival with this sequence number or a higher one, so displacing such a rival is a
   * conflict.
   */
  unseen?: number;
  /**
   * The root of the large value that the entry names. The entry is not sent until relays hold that
   * value.
   */
  largeValue?: BlockId;
  /** Set on a subkey's or a log's entry that was written through this storage. */
  isOwn?: boolean;
  /** At a holder: set if the entry came without room for long terms. See `Meta.promise`. */
  batch?: number;
  /** The work that a letter bids for a place in a full inbox. */
  bid?: number;
}

/**
 * Computes a record's ID from its descriptor. `suite` is the cryptographic suite of the owner's
 * key.
 */
export function nameOf(suite: Pick<Suite, 'name' | 'hash'>, descriptor: Descriptor): RecordName {
  const bytes = concat(utf8('voile 1 record ID\0'), encode(descriptor));
  return { id: toId(suite.hash(bytes), suite.name), descriptor };
}

export function treeOf(owner: PublicKey): RecordName {
  return nameOf({ name: defaultSuite, hash }, { owner, schema: { kind: 'TREE' } });
}

/** An entry with a hash in place of its data, which is enough to check its signature. */
export function headOf({ address, sequence, tie, mark, signature, data }: Entry): Head {
  return { address, sequence, tie, mark, signature, hash: hash(data) };
}

export function signedBytes(record: RecordId, head: Head): Uint8Array {
  return encode([record, head.address, head.sequence, head.tie, head.mark, head.hash]);
}

export function signEntry(signer: Pick<Signer, 'sign'>, record: RecordId, fields: Entry): Entry {
  return { ...fields, signature: signer.sign('entry', signedBytes(record, headOf(fields))) };
}

export function shortHash(bytes: Uint8Array): string {
  return toHex(hash(bytes).slice(0, digestBytes));
}

/** The ID of the entry that has this head. */
export function entryIdOf(record: RecordId, head: Head): string {
  return shortHash(signedBytes(record, head));
}

export function leafOf(
  record: RecordId,
  entry: Entry,
  id = entryIdOf(record, headOf(entry)),
): Leaf {
  const { address, sequence, tie, mark, signature } = entry;
  const leaf: Leaf = { key: keyAt(address), sequence, tie, id, bytes: sizeOf(entry) };
  if (!signature) leaf.bid = bidOf(address, mark);
  return leaf;
}

export function keyAt(address: Uint8Array): string {
  return toHex(address);
}

/**
 * Orders rival entries: the result is positive when `left` wins. The entries of one write share
 * their sequence number and tie, so among them the deeper one wins, and none replaces another.
 */
export function compareRank(left: Leaf, right: Leaf): number {
  return (
    left.sequence - right.sequence ||
    left.tie - right.tie ||
    left.key.length - right.key.length ||
    byText(left.id, right.id)
  );
}

/** Whether a change at one key can alter what is read at the other. */
export function overlap(left: string, right: string): boolean {
  return left.startsWith(right) || right.startsWith(left);
}

export function sizeOf({ address, data }: Entry): number {
  return address.length + data.length + limits.records.overheadBytes;
}

export function totalBytes(items: Iterable<{ bytes: number }>): number {
  let sum = 0;
  for (const { bytes } of items) sum += bytes;
  return sum;
}

/** Groups items into pages that each fit in one message. */
export function pagesOf<Item>(items: Iterable<Item>, weigh: (item: Item) => number): Item[][] {
  const pages: Item[][] = [];
  let room = 0;
  for (const item of items) {
    if (weigh(item) > room) {
      pages.push([]);
      room = limits.records.pageBytes;
    }
    room -= weigh(item);
    pages.at(-1)!.push(item);
  }
  return pages;
}

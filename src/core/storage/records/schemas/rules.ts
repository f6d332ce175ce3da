// What each record schema must say. `schema.ts` picks a record's rules by its kind.
import type { PublicKey } from '../../../base/crypto/ids.js';
import type { Suites } from '../../../base/crypto/suite.js';
import type { Refusal } from '../../../base/wire/operations.js';
import type { Entry, Head, Schema } from '../../../base/wire/records.js';
import { signedBytes, type Leaf, type RecordName } from '../entry.js';
import type { RecordIndex } from '../record-index.js';

/** An entry, with its leaf. */
export interface Arrival {
  leaf: Leaf;
  entry: Entry;
}

export type Load = (leaves: readonly Leaf[]) => Promise<Arrival[]>;

/** One merge into one record. */
export interface Merge {
  /** What the record holds before the merge. */
  index: RecordIndex;
  load: Load;
  /** The wall clock. */
  now: number;
  /** The entries were signed on this device, so their signatures need no check. */
  trusted: boolean;
  /** The record is held for others. Only a holder refuses entries for their time or for room. */
  isHolder: boolean;
  /** The entries come from their writer's queue, and the writer hears of a refusal. */
  isFromWriter?: boolean;
}

/** Decides which entries a record takes in one merge, given what it already holds. */
export interface Gate {
  /**
   * Why a new entry is left out, if it is. `ignore` is for one that is no loss to its writer. This
   * is asked before the entry's signature is checked.
   */
  check(arrival: Arrival): Refusal | 'ignore' | undefined;
  /** Gives the leaves that have expired, among those of the record and those that were `added`. */
  expired(added: readonly Arrival[]): Leaf[] | Promise<Leaf[]>;
}

export interface SchemaRules<Kind extends Schema = Schema> {
  /** Whether entries can replace each other's values, so that the loser's writer must be told. */
  hasConflicts: boolean;
  /** Whether entries are passed on and read once they are checked, without waiting for the disk. */
  isLive?: boolean;
  /** Whether an entry's data has a size that the schema allows. Any size does by default. */
  fits?(schema: Kind, entry: Entry): boolean;
  /** Whether an entry comes from someone who may write at its address. */
  isAuthenticHead(suites: Suites, record: RecordName, schema: Kind, head: Head): boolean;
  /** Whether the owner's signature is all that makes an entry at this address authentic. */
  isOwners?(address: Uint8Array): boolean;
  /** The term that the schema needs, where that is longer than a holder's usual one. */
  leastTerm?(schema: Kind): number;
  /** Those of some entries, just confirmed, that the record kept only because they were queued. */
  replacedAmong?(leaves: readonly Leaf[], index: RecordIndex, load: Load): Promise<Leaf[]>;
  /** Without a gate, a record takes every authentic entry that is not outranked. */
  openGate?(schema: Kind, merge: Merge): Gate | Promise<Gate>;
}

export function isEntrySignedBy(
  suites: Suites,
  signer: PublicKey | undefined,
  { id }: RecordName,
  head: Head,
): boolean {
  if (!signer || !head.signature) return false;
  return suites.isSignedBy(signer, 'entry', signedBytes(id, head), head.signature);
}

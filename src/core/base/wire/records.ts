// The shapes of records, their entries, and the branches by which two copies are compared.
import * as v from 'valibot';
import { limits } from '../limits.js';
import { anyIdOf, bytesOf, bytesUpTo, count, encode, listOf } from './cbor.js';

const { records, subkeys, inbox, tree } = limits;

export const recordId = anyIdOf<'record'>();
const key = anyIdOf<'key'>();
const signature = bytesUpTo(192);

function within([least, , most]: readonly [number, number, number]): v.GenericSchema<number> {
  return v.pipe(count, v.minValue(least), v.maxValue(most));
}

const schema = v.variant('kind', [
  v.strictObject({ kind: v.literal('TREE') }),
  v.strictObject({ kind: v.literal('LOG') }),
  v.strictObject({ kind: v.literal('DFLT'), subkeys: count }),
  v.strictObject({
    kind: v.literal('SMPL'),
    subkeys: count,
    members: listOf(v.strictTuple([key, count]), subkeys.members),
  }),
  v.strictObject({
    kind: v.literal('INBOX'),
    capacity: within(inbox.capacity),
    days: within(inbox.days),
    work: within(inbox.work),
  }),
]);
export type Schema = v.InferOutput<typeof schema>;

/** How many subkeys a record has. Zero for a schema without subkeys. */
export function subkeyCountOf(of: Schema): number {
  if (of.kind === 'SMPL') return of.members.reduce((sum, [, own]) => sum + own, of.subkeys);
  return of.kind === 'DFLT' ? of.subkeys : 0;
}

/** A record's owner and schema, and whether it is not encrypted. They give its ID, so no field may be ignored. */
export const descriptor = v.pipe(
  v.strictObject({ owner: key, schema, plain: v.optional(v.literal(true)) }),
  v.check(
    (whole) =>
      subkeyCountOf(whole.schema) <= subkeys.count &&
      encode(whole).length <= records.descriptorBytes,
  ),
);
export type Descriptor = v.InferOutput<typeof descriptor>;

/** An entry's address, or the start of one. */
export const address = bytesUpTo(tree.pathDepth * tree.segmentBytes);

export const markBytes = 8;

const signedFields = {
  address,
  sequence: count,
  /**
   * Breaks the tie between entries with one sequence number. Entries that were written together
   * share it.
   */
  tie: count,
  /** Lets a device, and nobody else, know its own entries. In a letter, the proof of work. */
  mark: bytesOf(markBytes),
  /** The writer's signature. Only a letter has none. */
  signature: v.optional(signature),
};

export const entry = v.object({ ...signedFields, data: bytesUpTo(records.entryBytes) });
export type Entry = v.InferOutput<typeof entry>;

/** An entry without its data: enough to prove that its sequence number was used. */
export const head = v.object({ ...signedFields, hash: bytesOf(32) });
export type Head = v.InferOutput<typeof head>;

export const page = listOf(entry, records.pageEntries);
/** A page of entries, encoded and encrypted, as a transaction stages it. */
export const sealedPage = bytesUpTo(limits.stream.requestBytes);
export const entries = listOf(entry, Math.ceil(records.watchQueueBytes / records.overheadBytes));

export const digestBytes = 16;
export const digest = bytesOf(digestBytes);

/** All entries whose addresses start with `prefix`; with a count of 1, the entry at that address. */
const branch = v.object({ prefix: address, count, bytes: count, newest: count, digest });
export type WireBranch = v.InferOutput<typeof branch>;

/** A part of a record: its entries, or else the branches that it splits into. */
export const contents = v.object({ entries, branches: listOf(branch, 257 + tree.pathDepth) });
export type Contents = v.InferOutput<typeof contents>;

/** Shows one holder that the caller may write a record. */
export const proof = v.object({ writer: key, signature });
export type Proof = v.InferOutput<typeof proof>;

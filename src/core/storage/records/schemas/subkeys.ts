// `DFLT` and `SMPL`: numbered subkeys, each of which has one writer.
import type { PublicKey } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import {
  subkeyCountOf,
  type Descriptor,
  type Entry,
  type Schema,
} from '../../../base/wire/records.js';
import { isEntrySignedBy, type SchemaRules } from './rules.js';

const { subkeys } = limits;

export function subkeyAddress(subkey: number): Uint8Array {
  return Uint8Array.of(subkey >> 8, subkey & 255);
}

export function subkeyAt(address: Uint8Array): number {
  return (address[0]! << 8) | address[1]!;
}

/** The most that a program may put in a subkey or a letter. */
export function valueBytesOf(schema: Schema): number {
  return Math.min(subkeys.valueBytes, Math.floor(subkeys.recordBytes / subkeyCountOf(schema)));
}

export function holdsOneValue(schema: Schema, { data }: Entry): boolean {
  return data.length <= valueBytesOf(schema) + subkeys.sealBytes;
}

export function writerOf({ owner, schema }: Descriptor, subkey: number): PublicKey | undefined {
  if (schema.kind !== 'DFLT' && schema.kind !== 'SMPL') return undefined;
  let end = schema.subkeys;
  if (subkey < end) return owner;
  const members = schema.kind === 'SMPL' ? schema.members : [];
  return members.find(([, count]) => subkey < (end += count))?.[0];
}

export const subkeyRules: SchemaRules = {
  hasConflicts: true,
  fits: holdsOneValue,
  isAuthenticHead: (suites, record, _schema, head) =>
    head.address.length === 2 &&
    isEntrySignedBy(suites, writerOf(record.descriptor, subkeyAt(head.address)), record, head),
};

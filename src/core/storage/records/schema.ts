// Finds the rules of a record's schema, each of which has a file in `schemas/`, and applies those
// that all schemas share.
import type { PublicKey } from '../../base/crypto/ids.js';
import type { Suites } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import type { Descriptor, Entry, Head, Schema } from '../../base/wire/records.js';
import { headOf, type RecordName } from './entry.js';
import { inboxRules } from './schemas/inbox.js';
import { logRules } from './schemas/log.js';
import type { SchemaRules } from './schemas/rules.js';
import { subkeyRules } from './schemas/subkeys.js';
import { treeRules } from './schemas/tree.js';

const rules: Record<Schema['kind'], SchemaRules> = {
  TREE: treeRules,
  DFLT: subkeyRules,
  SMPL: subkeyRules,
  INBOX: inboxRules,
  LOG: logRules,
};

export function rulesOf({ kind }: Schema): SchemaRules {
  return rules[kind];
}

/** Whether the descriptor itself names this key as a writer. */
export function isWriter({ owner, schema }: Descriptor, key: PublicKey): boolean {
  return key === owner || (schema.kind === 'SMPL' && schema.members.some(([its]) => its === key));
}

/** The term that any holder which has room gives a record, whatever its own longest. */
export function termOf(schema: Schema): number {
  return Math.max(limits.terms.least, rulesOf(schema).leastTerm?.(schema) ?? 0);
}

export function isAuthentic(suites: Suites, record: RecordName, entry: Entry): boolean {
  const { schema } = record.descriptor;
  const fits = rulesOf(schema).fits?.(schema, entry) ?? true;
  return fits && isAuthenticHead(suites, record, headOf(entry));
}

export function isAuthenticHead(suites: Suites, record: RecordName, head: Head): boolean {
  const { schema } = record.descriptor;
  // A higher sequence number would leave later writes no room to count on safely.
  if (head.sequence > 2 ** 52) return false;
  return rulesOf(schema).isAuthenticHead(suites, record, schema, head);
}

// Finds the rules of a record's schema, each of which has a file in `schemas/`, and applies those
// that all schemas share.
import { idBytes, type PublicKey } from '../../base/crypto/ids.js';
import { labelled } from '../../base/crypto/peer-identity.js';
import type { Signed } from '../../base/crypto/primitives.js';
import type { Suites } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import type { Descriptor, Entry, Head, Schema } from '../../base/wire/records.js';
import { headOf, signedBytes, type RecordName } from './entry.js';
import { inboxRules } from './schemas/inbox.js';
import { logRules } from './schemas/log.js';
import type { SchemaRules } from './schemas/rules.js';
import { subkeyRules } from './schemas/subkeys.js';
import { treeRules } from './schemas/tree.js';

/** A higher sequence number would leave later writes no room to count on safely. */
const mostSequence = 2 ** 52;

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

/**
 * Those of some entries or heads that the host's `verifyAhead` finds authentic. Of the others nothing
 * is known. Gives `undefined` where the host has no such thing.
 */
export function authenticAhead<Item extends Entry | Head>(
  suites: Suites,
  { id, descriptor: { owner, schema } }: RecordName,
  pick: () => Item[],
): Promise<Set<Item>> | undefined {
  const [verifyAhead, rule] = [suites.of(owner)?.verifyAhead, rulesOf(schema)];
  if (!verifyAhead) return undefined;
  const items = pick().filter(
    ({ address, sequence, signature }) =>
      signature && sequence <= mostSequence && rule.isOwners?.(address),
  );
  if (items.length === 0) return undefined;
  const signed = items.map((item: Entry | Head): Signed => [
    labelled('entry', signedBytes(id, 'data' in item ? headOf(item) : item)),
    item.signature!,
  ]);
  return verifyAhead(idBytes(owner), signed).then(
    (verdicts) => new Set(items.filter((_item, place) => verdicts[place])),
  );
}

export function isAuthenticHead(suites: Suites, record: RecordName, head: Head): boolean {
  const { schema } = record.descriptor;
  if (head.sequence > mostSequence) return false;
  return rulesOf(schema).isAuthenticHead(suites, record, schema, head);
}

// `INBOX`: anyone may post a letter, with a proof of work, and the owner may dismiss it. An entry's
// sequence number is its time, by which it expires.
import { compareBytes, concat, utf8 } from '../../../base/crypto/bytes.js';
import type { RecordId } from '../../../base/crypto/ids.js';
import { hash } from '../../../base/crypto/vld0.js';
import { limits } from '../../../base/limits.js';
import { encode } from '../../../base/wire/cbor.js';
import type { Schema } from '../../../base/wire/records.js';
import { isEntrySignedBy, type SchemaRules } from './rules.js';
import { holdsOneValue } from './subkeys.js';

const day = 24 * 60 * 60 * 1000;

/** An entry's `tie` tells its kind. A dismissal has the higher one, so it replaces its letter. */
export const inboxTies = { letter: 0, dismissal: 1 } as const;

/** The lowest sequence number that has not expired. */
export function oldestAlive(schema: Schema, now: number): number {
  return schema.kind === 'INBOX' ? now - schema.days * day : 0;
}

/**
 * A letter's address is its hash. The hash leaves out the proof of work, so a letter that is posted
 * again with a new proof lands on its own dismissal.
 */
export function letterAddress(
  record: RecordId,
  sequence: number,
  dataHash: Uint8Array,
): Uint8Array {
  return hash(concat(utf8('voile 1 letter\0'), encode([record, sequence, dataHash])));
}

export function showsWork(address: Uint8Array, mark: Uint8Array, work: number): boolean {
  const [first, second, third] = hash(concat(address, mark));
  return Math.clz32((first! << 24) | (second! << 16) | (third! << 8)) >= work;
}

export const inboxRules: SchemaRules<Extract<Schema, { kind: 'INBOX' }>> = {
  hasConflicts: false,
  fits: holdsOneValue,
  leastTerm: ({ days }) => Math.min(days, limits.inbox.promisedDays) * day + limits.inbox.clockLead,

  isAuthenticHead(suites, record, { work }, head) {
    if (head.tie !== inboxTies.letter) {
      return (
        head.address.length === 32 && isEntrySignedBy(suites, record.descriptor.owner, record, head)
      );
    }
    const address = letterAddress(record.id, head.sequence, head.hash);
    return (
      !head.signature &&
      compareBytes(address, head.address) === 0 &&
      showsWork(address, head.mark, work)
    );
  },

  openGate(schema, { index, now, trusted, isHolder }) {
    const oldest = oldestAlive(schema, now);
    const latest = now + limits.inbox.clockLead;
    const leaves = [...index.under('')];
    // A queued letter is never expired here: this device's clock may be the wrong one.
    const expired = leaves.filter((leaf) => leaf.sequence < oldest && leaf.unseen === undefined);
    const letters = leaves.filter(
      (leaf) => leaf.sequence >= oldest && leaf.tie === inboxTies.letter,
    );
    let room = schema.capacity - letters.length;
    return {
      check({ leaf }) {
        const isHeldLetter = isHolder && leaf.tie === inboxTies.letter;
        if (leaf.sequence < oldest && !trusted) return isHeldLetter ? 'wrong-clock' : 'ignore';
        if (!isHeldLetter) return undefined;
        if (leaf.sequence > latest) return 'wrong-clock';
        return !index.get(leaf.key) && room-- <= 0 ? 'quota-exceeded' : undefined;
      },
      expired: () => expired,
    };
  },
};

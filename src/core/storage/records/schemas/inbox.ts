// `INBOX`: anyone may post a letter, with a proof of work, and the owner may dismiss it. An entry's
// sequence number is its time, by which it expires.
//
// A holder has `capacity` places for letters that show the inbox's own work, and never takes one of
// them away. It auctions as many more among letters that bid more, so a flood cannot close the inbox.
import { compareBytes, concat, utf8 } from '../../../base/crypto/bytes.js';
import type { RecordId } from '../../../base/crypto/ids.js';
import { hash } from '../../../base/crypto/vld0.js';
import { limits } from '../../../base/limits.js';
import { Auction, type Bid } from '../../../base/pricing/auction.js';
import { showsWork } from '../../../base/pricing/work.js';
import { encode } from '../../../base/wire/cbor.js';
import type { Schema } from '../../../base/wire/records.js';
import type { Leaf } from '../entry.js';
import type { RecordIndex } from '../record-index.js';
import { isEntrySignedBy, type Gate, type Merge, type SchemaRules } from './rules.js';
import { holdsOneValue } from './subkeys.js';
import { fromPart } from '../../../../common/lazy-load.js';

export type InboxSchema = Extract<Schema, { kind: 'INBOX' }>;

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

function isBid({ work }: InboxSchema, { bid = 0 }: Leaf): boolean {
  return bid > work;
}

function asBid({ work }: InboxSchema, leaf: Leaf): Bid & { leaf: Leaf } {
  return { leaf, work: Math.max(work, leaf.bid ?? 0), time: leaf.sequence };
}

function bidsAmong(schema: InboxSchema, leaves: readonly Leaf[]): (Bid & { leaf: Leaf })[] {
  return leaves.filter((leaf) => isBid(schema, leaf)).map((leaf) => asBid(schema, leaf));
}

function auctionOf({ capacity, work }: InboxSchema, now: number): Auction {
  const rules = { places: capacity, leastWork: work + 1, halfLife: limits.inbox.bidHalfLife };
  return new Auction(rules, now);
}

function lettersIn(schema: InboxSchema, index: RecordIndex, now: number): Leaf[] {
  const oldest = oldestAlive(schema, now);
  return [...index.under('')].filter(
    ({ sequence, tie }) => sequence >= oldest && tie === inboxTies.letter,
  );
}

/** The least that a letter of that `time` must bid. */
export function priceOfLetter(
  schema: InboxSchema,
  index: RecordIndex,
  now: number,
  time: number,
): number {
  return auctionOf(schema, now).price(bidsAmong(schema, lettersIn(schema, index, now)), time);
}

/** An inbox's letters, first those whose work is worth most, which among equals are the newest. */
export function lettersByWorth(schema: InboxSchema, index: RecordIndex, now: number): Leaf[] {
  const auction = auctionOf(schema, now);
  return lettersIn(schema, index, now)
    .map((leaf) => ({ leaf, worth: auction.worthOf(asBid(schema, leaf)) }))
    .sort((left, right) => right.worth - left.worth)
    .map(({ leaf }) => leaf);
}

export const inboxRules: SchemaRules<InboxSchema> = {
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

  openGate: async (schema, merge) => (await fromPart('data', gateOf))(schema, merge),
};

function gateOf(schema: InboxSchema, { index, now, trusted, isHolder }: Merge): Gate {
  const oldest = oldestAlive(schema, now);
  const latest = now + limits.inbox.clockLead;
  // A queued letter is never expired here: this device's clock may be the wrong one.
  const expired = [...index.under('')].filter(
    (leaf) => leaf.sequence < oldest && leaf.unseen === undefined,
  );
  const letters = lettersIn(schema, index, now);
  const [auction, bids] = [auctionOf(schema, now), bidsAmong(schema, letters)];
  let room = schema.capacity - (letters.length - bids.length);
  return {
    check({ leaf }) {
      const isHeldLetter = isHolder && leaf.tie === inboxTies.letter;
      if (leaf.sequence < oldest && !trusted) return isHeldLetter ? 'wrong-clock' : 'ignore';
      if (!isHeldLetter) return undefined;
      if (leaf.sequence > latest) return 'wrong-clock';
      // Anyone can stamp a letter anew, and must not thereby move it to where it can be outbid.
      const held = index.get(leaf.key);
      if (held) return held.bid === leaf.bid ? undefined : 'ignore';
      const hasPlace = isBid(schema, leaf)
        ? leaf.bid! >= auction.price(bids, leaf.sequence)
        : room-- > 0;
      return hasPlace ? undefined : 'quota-exceeded';
    },
    expired(added) {
      if (!isHolder) return expired;
      const come = added.map(({ leaf }) => leaf);
      const replaced = new Set(come.map(({ key }) => key));
      const staying = bids.filter(({ leaf }) => !replaced.has(leaf.key));
      const outbid = auction.losers([...staying, ...bidsAmong(schema, come)]);
      return [...expired, ...outbid.map(({ leaf }) => leaf)];
    },
  };
}

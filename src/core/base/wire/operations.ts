// The RPC table: every operation, its schemas, and where it may come from. Each runs on a stream
// of its own, whose first message is [name, request]. A call is answered with [response], or
// with [null, refusal].
import * as v from 'valibot';
import { signatureBytes } from '../crypto/peer-identity.js';
import { limits } from '../limits.js';
import { payment, quote } from './payments.js';
import { bytesOf, bytesUpTo, count, idOf, listOf } from './cbor.js';
import { signedRelayList } from './relay-list.js';
import { description } from './rtc-description.js';
import { addressList, signedDialInfo } from './dial-info.js';
import * as records from './records.js';
import {
  headerSlots,
  memberTag,
  routeName,
  routeTicket,
  signedSupplier,
  slotBytes,
  streamProgress,
} from './structures.js';

/**
 * How a request arrived: on a link, on a circuit to this peer's ID, or on one of its private
 * routes; or from the entry of such a route, through this peer's own tunnel. A private route must
 * answer nothing that would tell which peer is behind it.
 */
export type Origin = 'link' | 'circuit' | 'route' | 'entry';

const linkOnly: readonly Origin[] = ['link'];
const toPeer: readonly Origin[] = ['link', 'circuit'];
const anywhere: readonly Origin[] = ['link', 'circuit', 'route'];

const nothing = v.object({});
/**
 * The peers closest to a key: relays, and also mesh peers if a mesh peer answers or the request
 * asks for them.
 */
const closer = listOf(signedDialInfo, 2 * limits.routing.bucketSize);
/** Asks that `closer` name fewer relays. */
const brief = v.optional(v.boolean());
const block = bytesUpTo(limits.blocks.bytes);
const message = v.object({ id: bytesOf(16), data: bytesUpTo(limits.messages.bytes) });

/** A term or a lease, in milliseconds from now. */
const term = v.pipe(
  count,
  v.transform((time) => Math.min(time, limits.terms.most)),
);

const duplicateChallenge = v.object({ challenge: bytesOf(16) });
const duplicateProof = v.object({ signature: bytesOf(signatureBytes) });
const lock = bytesOf(16);
const header = bytesOf(headerSlots * slotBytes);
/** Asks a hop to hold each cell back for a random time. */
const delay = v.optional(v.boolean());

export const calls = {
  /** Asks a peer to be the entry of private routes, and to pass their circuits down this one. */
  be_entry: {
    origins: ['circuit'] as readonly Origin[],
    request: v.object({ tunnel: routeName, delay }),
    response: nothing,
  },
  find_node: {
    origins: toPeer,
    request: v.object({ key: bytesOf(32), mesh: v.optional(v.boolean()), brief }),
    response: v.object({
      closer,
      found: v.optional(signedDialInfo),
      /** On a request for mesh peers: the subnet in which each of them is seen, where there is one. */
      subnets: v.optional(
        listOf(
          v.tuple([idOf<'peer'>(), v.pipe(v.string(), v.maxLength(64))]),
          limits.routing.bucketSize,
        ),
      ),
    }),
  },
  announce: {
    origins: linkOnly,
    request: v.object({ info: signedDialInfo }),
    response: nothing,
  },
  reserve: { origins: linkOnly, request: nothing, response: nothing },
  /** Asks a host for its lists of accepted relays, but for those that the caller has. */
  get_relay_lists: {
    origins: linkOnly,
    request: v.object({ have: listOf(v.tuple([idOf<'peer'>(), count]), limits.hosts.relays) }),
    response: v.object({ lists: listOf(signedRelayList, limits.hosts.relays) }),
  },
  /** From a host: `get_relay_lists` has something new. */
  relay_lists_changed: { origins: linkOnly, request: nothing, response: nothing },
  /**
   * The three `twin_` calls detect a duplicate identity. A relay that has two links with one ID
   * sends them in order: to the later link, the earlier, and the later again.
   */
  twin_challenge: { origins: linkOnly, request: nothing, response: duplicateChallenge },
  twin_proof: { origins: linkOnly, request: duplicateChallenge, response: duplicateProof },
  twin_found: { origins: linkOnly, request: duplicateProof, response: nothing },
  /** Asks a relay which of these addresses answer, on the host that it sees the caller at. */
  dial_back: {
    origins: linkOnly,
    request: v.object({ addresses: addressList }),
    response: v.object({ reached: addressList }),
  },
  /** On a relayed link: asks for a direct one, to these addresses of the caller. */
  dial_me: { origins: linkOnly, request: v.object({ addresses: addressList }), response: nothing },
  /** On a relayed link: asks for a direct one, over WebRTC. */
  offer: { origins: linkOnly, request: description, response: description },
  /** From the side that has answered an `offer`. It returns once that answer has been taken. */
  await_answer: { origins: linkOnly, request: nothing, response: nothing },
  supply_block: {
    origins: toPeer,
    request: v.object({ supplier: signedSupplier }),
    response: nothing,
  },
  find_block: {
    origins: toPeer,
    request: v.object({ id: idOf<'block'>(), brief }),
    response: v.object({
      closer,
      suppliers: listOf(signedSupplier, limits.blocks.suppliersPerBlock),
      block: v.optional(block),
    }),
  },
  get_block: {
    origins: anywhere,
    /** With `challenge`, the answer is the block's HMAC under it, which shows that it is held. */
    request: v.object({
      root: idOf<'block'>(),
      id: idOf<'block'>(),
      challenge: v.optional(bytesOf(16)),
    }),
    response: v.object({ block }),
  },
  find_replica: {
    origins: toPeer,
    request: v.object({ root: idOf<'block'>(), brief }),
    response: v.object({
      closer,
      /** What remains of the lease, if a replica is held here. */
      left: v.optional(term),
      /** The tokens with which replicas of the root were withdrawn here. */
      withdrawn: v.optional(listOf(bytesOf(32), limits.replicas.claims)),
    }),
  },
  hold_replica: {
    origins: toPeer,
    request: v.object({
      root: idOf<'block'>(),
      time: term,
      copies: v.pipe(count, v.maxValue(limits.replicas.most)),
      /** A supplier of the root, which saves the holder a search. */
      supplier: v.optional(signedSupplier),
      /** The hash of the token that withdraws the replica. */
      withdrawal: v.optional(bytesOf(32)),
      /** The caller is a relay that holds a replica too. */
      isHandover: v.optional(v.boolean()),
    }),
    /** Until the replica is held, `bytes` tells how much of it has come. Then `left` is its lease. */
    response: v.object({
      isHeld: v.optional(v.boolean()),
      bytes: v.optional(count),
      left: v.optional(term),
    }),
  },
  withdraw_replica: {
    origins: toPeer,
    /** Without `atOnce`, the replica stays a little for the reads that are under way. */
    request: v.object({
      root: idOf<'block'>(),
      token: bytesOf(32),
      atOnce: v.optional(v.boolean()),
    }),
    response: v.object({ left: v.optional(term) }),
  },
  set_value: {
    origins: toPeer,
    request: v.object({
      descriptor: records.descriptor,
      entries: records.page,
      /**
       * If set, the answer's `met` lists the entries that outrank these, and those with a sequence
       * number of at least `since` that these replace.
       */
      since: v.optional(count),
      /** In a handover: how long ago the record was last refreshed, and what is left of its promise. */
      age: v.optional(count),
      term: v.optional(term),
      payment: v.optional(payment),
    }),
    /** `term` is how long the holder promises to keep the record, if that is more than the least. */
    response: v.object({ met: records.entries, term: v.optional(term) }),
  },
  get_value: {
    origins: toPeer,
    request: v.object({
      record: records.recordId,
      address: records.address,
      /** Whether the entries below the address are wanted, beside those at and above it. */
      below: v.boolean(),
      /** The digest of the caller's own copy. If it is the holder's too, no more is sent. */
      have: v.optional(records.digest),
      brief,
    }),
    response: v.object({
      closer,
      /** Absent if the record is not held here. */
      digest: v.optional(records.digest),
      ...records.contents.entries,
      newest: v.optional(records.head),
      locked: v.optional(v.boolean()),
    }),
  },
  get_branches: {
    origins: toPeer,
    request: v.object({
      record: records.recordId,
      wanted: listOf(
        v.object({ prefix: records.address, form: v.picklist(['entry', 'whole', 'split']) }),
        limits.records.wantedBranches,
      ),
    }),
    /** Answers for the first branch that was wanted, and for as many more as fit. */
    response: v.object({ answers: listOf(records.contents, limits.records.wantedBranches) }),
  },
  inspect_record: {
    origins: toPeer,
    request: v.object({ record: records.recordId, subkeys: v.optional(v.boolean()), brief }),
    response: v.object({
      closer,
      descriptor: v.optional(records.descriptor),
      heads: listOf(records.head, limits.subkeys.count),
    }),
  },
  /** Polls an inbox. The request and the answer are padded to the size that `isLarge` chooses. */
  fetch_letters: {
    origins: toPeer,
    request: v.object({
      record: records.recordId,
      /** A Bloom filter of the letters that the caller has, and which bytes of an address index it. */
      known: bytesUpTo(limits.polls.large.filterBytes),
      offset: v.pipe(count, v.maxValue(28)),
      isLarge: v.boolean(),
      /** The owner's dismissals, for the holder to apply when the day ends. */
      entries: listOf(records.entry, limits.polls.dismissals),
      padding: v.optional(bytesUpTo(limits.polls.large.requestBytes)),
    }),
    response: v.object({
      entries: records.page,
      /** The places in the request of the dismissals that need not be sent again. */
      settled: listOf(count, limits.polls.dismissals),
      padding: bytesUpTo(limits.polls.large.pageBytes),
    }),
  },
  /** The three `_price` calls tell the work for which a holder would take what it has refused. */
  get_watch_price: { origins: toPeer, request: nothing, response: quote },
  get_storage_price: { origins: toPeer, request: v.object({ bytes: count }), response: quote },
  get_letter_price: {
    origins: toPeer,
    request: v.object({ record: records.recordId, time: count }),
    response: v.object({ work: count }),
  },
  /** Gives the first page after `after` of the entries that snapshots have replaced in a log. */
  get_history: {
    origins: toPeer,
    request: v.object({ record: records.recordId, after: count }),
    /** `page` is absent if there is none. */
    response: v.object({ page: v.optional(count), entries: records.page }),
  },
  lock_record: {
    origins: toPeer,
    request: v.object({ descriptor: records.descriptor, lock, proof: records.proof }),
    response: nothing,
  },
  stage_value: {
    origins: toPeer,
    request: v.object({ record: records.recordId, lock, page: v.optional(records.sealedPage) }),
    response: nothing,
  },
  /** Ends a lock. With the `key` to the staged pages, it commits them. */
  unlock_record: {
    origins: toPeer,
    request: v.object({ record: records.recordId, lock, key: v.optional(bytesOf(32)) }),
    response: v.object({ term: v.optional(term) }),
  },
  /** Takes or renews a writer's lease, which the protocol calls a turn. Without `hold`, ends it. */
  hold_turn: {
    origins: toPeer,
    request: v.object({
      descriptor: records.descriptor,
      lock,
      proof: records.proof,
      hold: v.boolean(),
    }),
    response: nothing,
  },
  /** Handover: a holder offers its records to a neighbour. */
  offer_records: {
    origins: linkOnly,
    request: v.object({
      offers: listOf(
        v.object({
          record: records.recordId,
          digest: records.digest,
          age: count,
          term: v.optional(term),
        }),
        limits.handover.offers,
      ),
    }),
    response: v.object({
      replies: listOf(v.picklist(['same', 'send', 'later']), limits.handover.offers),
      /** The holder knows of terms, as one of the first release does not. */
      hasTerms: v.optional(v.boolean()),
    }),
  },
  app_call: {
    origins: anywhere,
    request: message,
    response: v.object({ data: bytesUpTo(limits.messages.bytes) }),
  },
  app_message: { origins: anywhere, request: message, response: nothing },
} as const;

/** Calls whose answers count against the bandwidth that a peer gives to others. */
export const servedCalls: readonly string[] = [
  'get_relay_lists',
  'find_node',
  'find_block',
  'find_replica',
  'get_value',
  'get_branches',
  'get_history',
  'fetch_letters',
  'inspect_record',
];

/** Operations whose stream stays open after the request. */
export const streams = {
  /** The rest of the stream is the cells of a circuit that ends here. */
  circuit: { origins: linkOnly, request: nothing },
  /** Asks a hop to join this stream to a `circuit` at the next peer or, with a header, to a `route`. */
  extend: {
    origins: toPeer,
    request: v.object({
      peer: idOf<'peer'>(),
      address: v.optional(v.pipe(v.string(), v.maxLength(limits.link.addressBytes))),
      header: v.optional(header),
      delay,
    }),
  },
  /** Asks a route's entry to join this stream to the tunnel of the route's receiver. */
  enter_route: { origins: toPeer, request: v.object({ ticket: routeTicket, delay }) },
  /** From a route's entry: the rest of the stream is the cells of a circuit to that route. */
  route_entered: {
    origins: ['entry'] as readonly Origin[],
    request: v.object({ route: routeName }),
  },
  /** The rest of the stream is the cells of a circuit, whose way the header gives. */
  route: { origins: linkOnly, request: v.object({ header, isLast: v.optional(v.literal(true)) }) },
  /** Asks a relay to join this stream to a peer that has a reservation there. */
  relay: { origins: linkOnly, request: v.object({ peer: idOf<'peer'>() }) },
  /** From a relay: the rest of the stream is a new link. */
  relayed: { origins: linkOnly, request: nothing },
  /** The holder sends `value_changed` messages. The first, with no entries, accepts the watch. */
  watch_value: {
    origins: toPeer,
    request: v.object({
      record: records.recordId,
      address: records.address,
      proof: v.optional(records.proof),
      payment: v.optional(payment),
    }),
  },
  /** Opens a room's channel at a holder. `proof` lets the caller send, and `tag` be sent to. */
  join_room: {
    origins: toPeer,
    request: v.object({
      descriptor: records.descriptor,
      proof: v.optional(records.proof),
      tag: v.optional(memberTag),
    }),
  },
  /** Opens a room's channel to another member. `token` shows that the caller has the room's link. */
  link_room: {
    origins: linkOnly,
    request: v.object({ record: records.recordId, token: bytesOf(32) }),
  },
  /** Opens a stream to a service, or resumes one. `wire/services.ts` has the messages that follow. */
  connect_service: {
    origins: anywhere,
    request: v.object({
      instance: idOf<'key'>(),
      client: bytesOf(16),
      id: bytesOf(16),
      /** Rises with each request for the stream. */
      attempt: count,
      resumes: v.boolean(),
      progress: streamProgress,
      /** A user's ID, in its two parts, and that user's signature. */
      user: v.optional(v.strictTuple([bytesOf(32), bytesOf(32), bytesOf(signatureBytes)])),
    }),
  },
} as const;

export const valueChanged = v.tuple([
  v.literal('value_changed'),
  v.object({ entries: records.entries }),
]);

export const envelope = v.tuple([v.string(), v.unknown()]);
export const reply = v.tuple([v.unknown(), v.optional(v.string())]);

/**
 * The codes that a refusal may carry, with their local messages. No text is sent, since it could
 * leak information or mislead its reader.
 */
export const refusals = {
  'bad-data': 'The other peer refused the request as malformed or forged',
  busy: 'The other peer is too busy',
  conflict: 'Another transaction has the record locked',
  'not-authorized': "The other peer's operator refuses to hold that",
  'not-found': 'The other peer does not have that',
  'quota-exceeded': 'The other peer has no room for that',
  'remote-error': 'The other peer has no handler for that, or its handler failed',
  unsupported: 'The other peer does not offer that',
  'wrong-clock': "This device's clock is too far from the other peer's",
} as const;
export type Refusal = keyof typeof refusals;

export type CallName = keyof typeof calls;
export type StreamName = keyof typeof streams;
export type Request<Name extends CallName> = v.InferOutput<(typeof calls)[Name]['request']>;
export type Response<Name extends CallName> = v.InferOutput<(typeof calls)[Name]['response']>;
export type StreamRequest<Name extends StreamName> = v.InferOutput<
  (typeof streams)[Name]['request']
>;

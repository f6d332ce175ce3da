// A relay's side of rooms: it passes each member's signals on to the others, and remembers each
// one's last presence for those who come later. It can read neither.
import { compareBytes } from '../../base/crypto/bytes.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import type { Refusal, StreamRequest } from '../../base/wire/operations.js';
import type { ChannelMessage } from '../../base/wire/rooms.js';
import type { BandwidthLimiter } from '../../net/link/bandwidth-limiter.js';
import { BufferBudget } from '../../net/link/buffer-budget.js';
import { FairQuota } from '../../net/link/fair-quota.js';
import type { Caller, Handlers } from '../../net/link/handlers.js';
import type { LocalPeer } from '../../net/link/local-peer.js';
import { RateLimiter } from '../../net/link/rate-limiter.js';
import type { Session } from '../../net/link/session.js';
import type { Stream } from '../../net/link/stream.js';
import { nameOf } from '../../storage/records/entry.js';
import { isProven } from '../../storage/records/write-proof.js';
import { onAbort } from '../../../common/abort.js';
import { Channel } from './channel.js';

const { rooms } = limits;

export interface RoomHolderParts {
  handlers: Handlers;
  bandwidth: BandwidthLimiter;
  self: LocalPeer;
}

interface Visitor {
  number: number;
  session: Session;
  /** It has shown the admission key. Any other visitor may only listen. */
  maySend: boolean;
  tag: Uint8Array | undefined;
  presence: Uint8Array | undefined;
}

interface HeldRoom {
  visitors: Map<Channel, Visitor>;
  /** Keys cost nothing, so the rate binds the room, whose circuits share it evenly. */
  limiter: RateLimiter;
  nextNumber: number;
}

export class RoomHolder {
  readonly #runtime: Runtime;
  readonly #parts: RoomHolderParts;
  readonly #rooms = new Map<RecordId, HeldRoom>();
  /** Both quotas are shared among rooms, so that no room can use one up. */
  readonly #channels = new FairQuota<RecordId>(rooms.heldChannels);
  readonly #presenceBytes = new FairQuota<RecordId>(rooms.heldPresenceBytes);
  readonly #queues = new BufferBudget(limits.session.unsentReplyBytes);
  readonly #perSession = new WeakMap<Session, number>();

  constructor(runtime: Runtime, parts: RoomHolderParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  serve(): void {
    this.#parts.handlers.onStream('join_room', (request, stream, caller) => {
      const refusal = this.#join(request, stream, caller);
      if (!refusal) return;
      stream.send(encode([null, refusal]));
      stream.close();
    });
  }

  #join(
    { descriptor, proof, tag }: StreamRequest<'join_room'>,
    stream: Stream,
    { session }: Caller,
  ): Refusal | undefined {
    const { suites } = this.#runtime;
    if (descriptor.schema.kind !== 'LOG') return 'bad-data';
    const record = nameOf(suites.vld0, descriptor);
    const ofSession = this.#perSession.get(session) ?? 0;
    if (ofSession >= rooms.channelsPerSession || !this.#channels.allows(record.id)) return 'busy';
    const room = this.#rooms.get(record.id) ?? {
      visitors: new Map<Channel, Visitor>(),
      limiter: new RateLimiter(this.#runtime, rooms.signalRate),
      nextNumber: 0,
    };
    // Whoever knows the record's ID can listen, so listeners must not take the writers' places. A
    // member has two channels on its circuit while it renews one.
    const alike = [...room.visitors.values()].filter(({ maySend }) => maySend === !!proof);
    const onCircuit = alike.filter((visitor) => visitor.session === session).length;
    const circuits = new Set(alike.map((visitor) => visitor.session)).size;
    if (onCircuit >= rooms.channelsPerMember) return 'busy';
    if (onCircuit === 0 && circuits >= rooms.members) return 'quota-exceeded';
    const claim = { purpose: 'room', holder: this.#parts.self.id } as const;
    if (proof && !isProven(suites, record, claim, proof)) return 'bad-data';

    const maySend = !!proof;
    const visitor = { number: room.nextNumber++, session, maySend, tag, presence: undefined };
    const channel = new Channel(this.#runtime, {
      session,
      stream,
      limiter: new RateLimiter(this.#runtime, rooms.circuitSignalRate, room.limiter),
      budget: this.#queues,
      hear: (message, from) => this.#pass(record.id, room, from, message),
    });
    channel.send(['joined']);
    this.#showPresent(room, channel);
    this.#rooms.set(record.id, room);
    room.visitors.set(channel, visitor);
    this.#channels.add(record.id, 1);
    this.#perSession.set(session, ofSession + 1);
    onAbort(channel.signal, () => this.#leave(record.id, room, channel));
    channel.start();
    return undefined;
  }

  /** Shows a newcomer who is there, as fast as it reads. */
  #showPresent(room: HeldRoom, channel: Channel): void {
    const unshown = [...room.visitors.values()];
    const showSome = (): void => {
      while (unshown.length > 0 && channel.writable && !channel.signal.aborted) {
        const { number, presence } = unshown.shift()!;
        if (presence) this.#spend(room, channel.send(['presence', number, presence]));
      }
    };
    channel.drained.on(showSome);
    showSome();
  }

  /** A room pays for what is sent to its members, which grows with their number. */
  #spend({ limiter }: HeldRoom, bytes: number): void {
    this.#parts.bandwidth.spend(bytes);
    limiter.charge(bytes / limits.fairness.bytesPerRequest);
  }

  #leave(id: RecordId, room: HeldRoom, channel: Channel): void {
    const visitor = room.visitors.get(channel)!;
    room.visitors.delete(channel);
    this.#channels.add(id, -1);
    this.#perSession.set(visitor.session, this.#perSession.get(visitor.session)! - 1);
    if (visitor.presence) this.#setPresence(id, room, visitor, undefined);
    if (room.visitors.size === 0) this.#rooms.delete(id);
  }

  #pass(id: RecordId, room: HeldRoom, from: Channel, message: ChannelMessage): void {
    const visitor = room.visitors.get(from)!;
    const mayGrow = this.#presenceBytes.allows(id);
    if (visitor.maySend && message[0] === 'message') {
      const [, signal, to] = message;
      const isFor = ({ tag }: Visitor): boolean => !to || (!!tag && compareBytes(tag, to) === 0);
      this.#tell(room, visitor, ['message', signal, null], isFor);
    } else if (visitor.maySend && message[0] === 'presence' && mayGrow) {
      // A view would keep the whole packet in memory.
      this.#setPresence(id, room, visitor, message[2]?.slice());
    } else {
      if (mayGrow) this.#runtime.dropped++;
      from.close();
    }
  }

  #setPresence(id: RecordId, room: HeldRoom, visitor: Visitor, presence?: Uint8Array): void {
    this.#presenceBytes.add(id, (presence?.length ?? 0) - (visitor.presence?.length ?? 0));
    visitor.presence = presence;
    this.#tell(room, visitor, ['presence', visitor.number, presence ?? null], () => true);
  }

  /** A visitor is dropped if it or this relay cannot keep up. It joins anew. */
  #tell(
    room: HeldRoom,
    sender: Visitor,
    message: ChannelMessage,
    isFor: (visitor: Visitor) => boolean,
  ): void {
    const { bandwidth } = this.#parts;
    const bytes = encode(message);
    for (const [channel, visitor] of room.visitors) {
      if (visitor === sender || !isFor(visitor)) continue;
      // A stream owns the bytes that it is given, so each gets a copy.
      this.#spend(room, channel.send(bytes.slice(), bandwidth.isOverdrawn ? 0 : undefined));
    }
  }
}

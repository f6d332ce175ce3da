// A peer's stay in a room, from its first join until its last leave. All programs and tabs of the
// peer share it, and are one member to the others. Each has a `Join`, with a presence of its own.
import { roomLeft, VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import type { Entry } from '../../base/wire/records.js';
import type { ChannelMessage } from '../../base/wire/rooms.js';
import type { Attributed, Batch, LogKeys } from '../../data/logs/log-keys.js';
import type { LogWriter } from '../../data/logs/log-writer.js';
import type { OpenParts } from '../../data/records/open-records.js';
import type { Privacy } from '../../net/onion/privacy.js';
import { sizeOf } from '../../storage/records/entry.js';
import { onAbort, Scope, throwIfAborted } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import type { Channel } from './channel.js';
import { Connection } from './connection.js';
import { DirectLinks, type DirectLinksParts } from './direct-links.js';
import { Presence } from './presence.js';
import { SignalSender, type OutgoingMessage } from './signal-sender.js';
import { Signals } from './signals.js';

const { rooms, records } = limits;

export type VisitParts = OpenParts & DirectLinksParts;

/** What a peer has of a room's log while it is in the room, or still sends to it. */
export interface OpenLog {
  keys: LogKeys;
  writer: LogWriter;
  privacy: Privacy;
}

/** One call of `join`. */
export interface Join {
  presence: Batch | undefined;
  readonly messages: Emitter<Attributed>;
}

export class Visit {
  readonly connection: Connection;
  readonly joins = new Set<Join>();
  /** Fires when anyone's presence may have changed. */
  readonly presenceChanged = new Emitter();
  /** Set for a member who may write, and has opted out of routes. */
  directLinks: DirectLinks | undefined;
  readonly #runtime: Runtime;
  readonly #parts: VisitParts;
  readonly #log: OpenLog;
  readonly #scope: Scope;
  readonly #signals: Signals;
  readonly #sender: SignalSender;
  readonly #presence: Presence;

  constructor(runtime: Runtime, parts: VisitParts, log: OpenLog) {
    const { keys, writer, privacy } = log;
    this.#runtime = runtime;
    this.#parts = parts;
    this.#log = log;
    this.#scope = new Scope(runtime.signal);
    const life = this.#scope.signal;
    const signals = (this.#signals = new Signals(runtime, keys));
    this.#presence = new Presence(runtime);
    this.#presence.changed.on(() => {
      this.directLinks?.linkTo(this.#presence.signals().flatMap(({ peer }) => peer ?? []));
      this.presenceChanged.emit();
    });
    this.#sender = new SignalSender(
      runtime,
      {
        signals,
        channels: () => [
          ...(this.directLinks?.channels.values() ?? []),
          ...this.connection.channels,
        ],
        outage: () => this.connection.outage,
        presence: () => ({
          presence: [...this.joins].flatMap(({ presence }) => (presence ? [presence] : [])),
          peer: this.directLinks && parts.self.info.signed,
        }),
      },
      life,
    );
    this.connection = new Connection(
      runtime,
      parts,
      {
        keys,
        privacy,
        tag: signals.tagOf(keys.member.id),
        hear: (message, channel) => this.#hear(message, channel),
        opened: (channel) => this.#use(channel),
        synced(holders) {
          writer.outbox.holders = holders;
          const isBehind = keys.signer && parts.copies.meta(keys.record.id)?.queued;
          if (isBehind) runtime.background(writer.outbox.flush());
        },
      },
      life,
    );
    this.#linkIfDirect();
  }

  /** Must be called when a link that can write has joined a visit that could only read. */
  upgrade(): void {
    this.connection.renew();
    this.#linkIfDirect();
  }

  remove(join: Join): void {
    this.joins.delete(join);
    if (join.presence) this.#announce();
    if (this.joins.size > 0) return;
    this.#sender.finish();
    this.#scope.abort(roomLeft());
  }

  setPresence(join: Join, presence: Batch): void {
    const others = [...this.joins].filter((other) => other !== join);
    const bytes = encode([presence, ...others.map((other) => other.presence ?? null)]).length;
    if (bytes > rooms.presenceBytes) {
      throw new VoileError(
        'too-large',
        `A member's presence takes at most ${rooms.presenceBytes} bytes, in all its tabs together. Send or append what is larger`,
      );
    }
    join.presence = presence;
    this.#announce();
  }

  /** All who have set a presence, but for `own`. Each call gives new copies of their values. */
  othersThan(own: Join): Attributed[] {
    const { keys } = this.#log;
    const here = [...this.joins].flatMap((join) =>
      join !== own && join.presence ? keys.attribute(keys.member.id, join.presence) : [],
    );
    const elsewhere = this.#presence
      .signals()
      .flatMap(({ member, presence = [] }) =>
        presence.flatMap((each) => keys.attribute(member, each).slice(0, 1)),
      );
    return [...here, ...elsewhere].flatMap((each) => each ?? []);
  }

  /** The peer's other joins get a message at once, offline too. */
  async send(from: Join, message: OutgoingMessage, signal: AbortSignal): Promise<void> {
    const { keys } = this.#log;
    const { claim, value, to = keys.member.id } = message;
    for (const join of to === keys.member.id ? this.joins : []) {
      const [own] = join === from ? [] : keys.attribute(keys.member.id, [claim, [value]]);
      if (own) join.messages.emit(own);
    }
    // A message that is sent just before a leave must be with the sender by then.
    if (!this.connection.hasTried) await this.whenTried(signal);
    throwIfAborted(signal);
    await this.#sender.send(message);
  }

  /** Resolves once the first attempt to connect has ended. */
  whenTried(signal: AbortSignal): Promise<void> {
    return this.connection.changed.until(() => this.connection.hasTried, signal);
  }

  #announce(): void {
    this.#sender.updatePresence();
    this.presenceChanged.emit();
  }

  #use(channel: Channel): void {
    this.#sender.greet(channel);
    onAbort(channel.signal, () => this.#presence.forget(channel));
  }

  #hear(message: ChannelMessage, channel: Channel): void {
    if (message[0] === 'presence') {
      const [, number, sealed] = message;
      this.#presence.show(channel, number, sealed ? this.#signals.open(sealed) : undefined);
    } else if (message[0] === 'message') {
      const signal = this.#signals.open(message[1]);
      for (const each of signal ? this.#signals.newMessagesIn(signal) : []) {
        for (const join of this.joins) join.messages.emit(each);
      }
    }
  }

  #linkIfDirect(): void {
    const { keys, writer, privacy } = this.#log;
    const { self, copies } = this.#parts;
    if (privacy.hops > 0 || !keys.signer) return;
    const life = this.#scope.signal;
    const hear = (message: ChannelMessage, channel: Channel): Promise<unknown> | void => {
      if (message[0] === null) return channel.close();
      if (message[0] !== 'entries') return this.#hear(message, channel);
      return copies.merge(keys.record, message[1]).then(({ forged }) => forged && channel.close());
    };
    const opened = (channel: Channel): void => this.#use(channel);
    const links = new DirectLinks(this.#runtime, this.#parts, { keys, hear, opened }, life);
    this.directLinks = links;
    const share = (entries: Entry[]): void => {
      // A large value is left to the holders, since every link would carry all of it.
      if (entries.length > 1 || sizeOf(entries[0]!) > records.pageBytes) return;
      for (const channel of links.channels.values()) channel.send(['entries', entries]);
    };
    onAbort(life, writer.saved.on(share));
    onAbort(
      life,
      self.changed.on(() => this.#sender.updatePresence()),
    );
    this.#sender.updatePresence();
  }
}

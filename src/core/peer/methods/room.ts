// The `Room` that `peer.rooms.join` gives.
import { checkFunction, invalid } from '../../../api/arguments.js';
import type { NetworkOptions, Subscription } from '../../../api/basics.js';
import { roomLeft, VoileError } from '../../../api/errors.js';
import type { WriteResult } from '../../../api/key-value.js';
import type { Room, RoomStatus } from '../../../api/rooms.js';
import { toHex } from '../../base/crypto/bytes.js';
import { hash } from '../../base/crypto/vld0.js';
import { parseId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { ResumeCursor } from '../../base/runtime/resume-state.js';
import { encode } from '../../base/wire/cbor.js';
import { pack } from '../../base/wire/values.js';
import { readHistory } from '../../data/logs/log-history.js';
import { LogReader, parseCursor, type LogEvent, type Reading } from '../../data/logs/log-reader.js';
import type { Append } from '../../data/logs/log-writer.js';
import type { Account } from '../../identity/user-id.js';
import { LogCursor } from '../../storage/records/log/cursor.js';
import type { Membership } from '../../talk/rooms/rooms.js';
import { abortable, onAbort, Scope, throwIfAborted } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { subscription, type DataSession } from './context.js';
import { listenerOptions } from './listeners.js';

const { logs, rooms } = limits;

export interface Joined extends Membership {
  /** Aborting this leaves the room. */
  life: Scope;
  writable: boolean;
  /** The user as whom the room was joined. */
  account: Account | undefined;
  /** Keeps a page's presence across a change of hosting tab. */
  resume: ResumeCursor<Uint8Array> | undefined;
}

type Listener<Event> = (event: Event) => unknown;

export function roomOf(api: DataSession, joined: Joined): Room {
  const { log, visit, join, life, writable, account, resume } = joined;
  const { keys, writer, privacy } = log;
  const { runtime, recordParts } = api.parts;
  const { copies } = recordParts;
  const claim = account ? keys.claimFor(account) : null;
  /** The readers of the `onEntry` listeners, and the promises of those that are starting. */
  const readers = new Set<LogReader>();
  const startingReaders = new Set<Promise<unknown>>();
  if (resume?.earlier) visit.setPresence(join, [claim, [resume.earlier]]);

  const method: DataSession['method'] = (run) =>
    api.method((...args) => {
      throwIfAborted(life.signal);
      return run(...args);
    });

  /** Checks a call's options, and gives its signal. */
  const parse = <Options extends NetworkOptions>(
    options: Options | undefined,
    ...others: (keyof Options & string)[]
  ): AbortSignal | undefined => {
    const given = api.parseOptions(options, privacy.isolation, ...others);
    const isStricter = given.privacy.hops > privacy.hops || (given.privacy.fresh && !privacy.fresh);
    if (options?.safety === undefined || !isStricter) return given.signal;
    throw invalid('safety', 'all calls in a room share its circuits: give it to rooms.join');
  };

  const encodeValue = (what: string, value: unknown, most: number, advice: string): Uint8Array => {
    if (!writable) {
      throw new VoileError(
        'not-authorized',
        "The room's link is read-only. Ask for one that writes",
      );
    }
    // A user who has logged out must not go on being named.
    if (account) api.parts.users.require(account.id);
    const bytes = encode(pack(value));
    if (bytes.length <= most + logs.valueOverhead) return bytes;
    const message = `The ${what} has ${bytes.length} bytes; the limit is ${most}. ${advice}`;
    throw new VoileError('too-large', message);
  };

  const append = (what: Omit<Append, 'claim'>, signal?: AbortSignal): Promise<WriteResult> => {
    const result = writer.append({ ...what, claim });
    return abortable(result.finally(joined.hold()), signal);
  };
  const entryValue = (value: unknown): Uint8Array =>
    encodeValue('entry', value, logs.valueBytes, 'Add it as a file, and append its link');

  /** Runs `start`, which listens until its signal fires, and waits for what it gives. */
  const subscribe = async (
    listener: unknown,
    signal: AbortSignal | undefined,
    start: (signal: AbortSignal) => Promise<unknown> | void,
  ): Promise<Subscription> => {
    checkFunction('listener', listener);
    const scope = new Scope(life.signal, signal);
    try {
      await start(scope.signal);
    } catch (error) {
      // Whoever leaves without waiting for a subscription has no use for this error.
      if (!life.signal.aborted || api.signal.aborted) {
        scope.abort();
        throw error;
      }
    }
    return subscription(() => scope.abort());
  };

  /** Tells a listener of a state at once, and then of each change, but not of every step between. */
  const follow = <State>(
    listener: Listener<State>,
    signal: AbortSignal,
    onChange: (wake: () => void) => Cancel,
    read: () => State | Promise<State>,
  ): Promise<void> => {
    let last: string | undefined;
    const tell = async (): Promise<void> => {
      const state = await read();
      const text = toHex(hash(encode(pack(state))));
      if (text !== last && !signal.aborted) runtime.notify(listener, state);
      last = text;
    };
    const task = new BackgroundTask(runtime, tell, signal);
    onAbort(
      signal,
      onChange(() => task.wake()),
    );
    return tell();
  };

  const statusOf = async (signal: AbortSignal): Promise<RoomStatus> => {
    const { connection } = visit;
    const wasSynced = connection.isSynced;
    if (wasSynced) await Promise.allSettled(startingReaders);
    for (const reader of wasSynced ? readers : []) await reader.whenCaughtUp(signal);
    const problem = connection.channels.size === 0 && connection.problem?.message;
    return {
      connected: connection.channels.size > 0,
      synced: wasSynced && connection.isSynced,
      ...(problem && { problem }),
    };
  };

  const readEntries = async (
    listener: Listener<LogEvent>,
    after: LogCursor,
    signal: AbortSignal,
  ): Promise<void> => {
    // A page's listener gives a promise that tells when the page has had the event. A program's own
    // is not waited for, as no listener's is.
    let taken: unknown;
    const tell = (event: LogEvent): unknown => (taken = listener(event));
    const starting = copies.view(keys.record.id, (index) => {
      const reading: Reading = {
        keys,
        copies,
        index,
        after,
        listener: (event) => runtime.notify(tell, event),
        whenTaken: () => Promise.allSettled(api.resumeState ? [taken] : []),
        onGap: () => visit.connection.fillGaps(),
      };
      const reader = new LogReader(runtime, reading, signal);
      readers.add(reader);
      onAbort(signal, () => readers.delete(reader));
      return reader;
    });
    startingReaders.add(starting);
    const reader = await starting.finally(() => startingReaders.delete(starting));
    await visit.whenTried(signal);
    await reader.whenCaughtUp(signal);
  };

  return {
    member: keys.member.id as string,
    writable,
    append: method((value, options) => {
      const signal = parse(options);
      return append({ value: entryValue(value) }, signal);
    }),
    compact: method((value, cursor, options) => {
      const signal = parse(options);
      const furthest = [...readers].map((reader) => reader.cursorFrom(cursor)).find(Boolean);
      const covering = parseCursor(keys.record.id, furthest ?? cursor);
      covering.trim(logs.snapshotHeads);
      return append({ value: entryValue(value), covering }, signal);
    }),
    flush: method((options) => {
      const signal = parse(options);
      if (!writable) return undefined;
      const flushing = writer.save().then(() => writer.outbox.flushPatiently(signal));
      return abortable(flushing.finally(joined.hold()), signal);
    }),
    size: method(() => copies.meta(keys.record.id)?.bytes ?? 0),
    history: method((options?: NetworkOptions) =>
      api.readOperation('Reading', { privacy, signal: parse(options) }, (context) =>
        readHistory(runtime, recordParts, keys, context),
      ),
    ) as unknown as Room['history'],
    onEntry: method((listener, given) => {
      const options = listenerOptions(given);
      const signal = parse(options, 'after');
      const { after } = options ?? {};
      const cursor = after === undefined ? new LogCursor() : parseCursor(keys.record.id, after);
      return subscribe(listener, signal, (listening) =>
        readEntries(listener as Listener<unknown>, cursor, listening),
      );
    }),
    send: method(async (given, options) => {
      const signal = parse(options, 'to');
      const to = options?.to === undefined ? undefined : parseId<'key'>("member's ID", options.to);
      const value = encodeValue('message', given, rooms.messageBytes, 'Append what is larger');
      await abortable(visit.send(join, { value, claim, to }, life.signal), signal);
    }),
    onMessage: method((listener, options) =>
      subscribe(listener, parse(listenerOptions(options)), (signal) => {
        const stop = join.messages.on((message) =>
          runtime.notify(listener as Listener<unknown>, message),
        );
        onAbort(signal, stop);
        return visit.whenTried(signal);
      }),
    ),
    setPresence: method((given, options) => {
      parse(options);
      const value = encodeValue(
        'presence',
        given,
        rooms.presenceValueBytes,
        'Send or append what is larger',
      );
      visit.setPresence(join, [claim, [value]]);
      resume?.set(value);
    }),
    onPresence: method((listener, options) =>
      subscribe(listener, parse(listenerOptions(options)), async (signal) => {
        await follow(
          listener as Listener<unknown>,
          signal,
          (wake) => visit.presenceChanged.on(wake),
          () => visit.othersThan(join),
        );
        await visit.whenTried(signal);
      }),
    ),
    onStatus: method((listener, options) =>
      subscribe(listener, parse(listenerOptions(options)), (signal) =>
        follow(
          listener,
          signal,
          (wake) => visit.connection.changed.on(wake),
          () => statusOf(signal),
        ),
      ),
    ),
    async leave() {
      const saving = writer.save();
      life.abort(roomLeft());
      // An append that could not be saved says so itself.
      await saving.catch(() => {});
    },
  };
}

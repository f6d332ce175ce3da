// Keeps a peer connected to a room: a watch on its log at three holders, and a channel beside each
// watch. Any two members so meet at one holder at least.
import { abortError, hasCode, messageOf, VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { ChannelMessage } from '../../base/wire/rooms.js';
import type { LogKeys } from '../../data/logs/log-keys.js';
import { oldRelaysMessage } from '../../data/logs/log-outbox.js';
import type { OpenParts } from '../../data/records/open-records.js';
import { RateLimiter } from '../../net/link/rate-limiter.js';
import type { Session } from '../../net/link/session.js';
import { isOutage, withDeadline } from '../../net/onion/operation-context.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { Watched } from '../../storage/records/watcher.js';
import { prove } from '../../storage/records/write-proof.js';
import { onAbort, Scope } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { Emitter } from '../../../common/emitter.js';
import { Channel } from './channel.js';

const { rooms, operation } = limits;

export interface ConnectionOptions {
  keys: LogKeys;
  privacy: Privacy;
  /** The member's tag, by which holders route what is for it alone. */
  tag: Uint8Array;
  hear: (message: ChannelMessage, channel: Channel) => void;
  /** A holder has accepted a channel. */
  opened: (channel: Channel) => void;
  /** The copy has all that these holders have. */
  synced: (holders: DialInfo[]) => void;
}

export class Connection {
  /** Fires when any of the fields below may have changed. */
  readonly changed = new Emitter();
  readonly channels = new Set<Channel>();
  /** The copy was brought up to date, and a holder has been watched ever since. */
  isSynced = false;
  /** The first attempt to connect has ended, well or not. */
  hasTried = false;
  /** Why there is no channel, unless the peer is merely offline. */
  problem: VoileError | undefined;
  readonly #runtime: Runtime;
  readonly #parts: OpenParts;
  readonly #options: ConnectionOptions;
  readonly #life: AbortSignal;
  readonly #starting: BackgroundTask;
  readonly #filling: BackgroundTask;
  #watch: Scope | undefined;

  constructor(runtime: Runtime, parts: OpenParts, options: ConnectionOptions, life: AbortSignal) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#options = options;
    this.#life = life;
    this.#starting = new BackgroundTask(runtime, () => this.#start(), life);
    this.#filling = new BackgroundTask(runtime, (signal) => this.#read(signal), life);
    this.#starting.wake();
  }

  /** Connects anew, which shows the holders a right to write that has come since. */
  renew(): void {
    this.hasTried = false;
    this.#starting.wake();
  }

  /** Reads from all holders shortly, for an entry that has not come through a watch. */
  fillGaps(): void {
    if (this.channels.size > 0) this.#filling.wake(rooms.gapTime);
  }

  async #start(): Promise<void> {
    const { keys, privacy, synced } = this.#options;
    const watched: Watched = {
      record: keys.record,
      key: '',
      signer: () => keys.admissionKey,
      beside: (...args) => this.#join(...args),
      onSynced: (holders) => {
        this.isSynced = this.channels.size > 0;
        synced(holders);
        this.changed.emit();
      },
    };
    this.#watch?.abort();
    const watch = (this.#watch = new Scope(this.#life));
    try {
      await this.#parts.watches.start(watched, privacy, watch, () => {});
    } catch (error) {
      if (error instanceof VoileError && !isOutage(error, { privacy })) this.problem = error;
      throw error;
    } finally {
      this.hasTried = true;
      this.changed.emit();
    }
  }

  async #read(signal: AbortSignal): Promise<void> {
    const { keys, privacy } = this.#options;
    await withDeadline(this.#runtime, operation.time, 'Reading', { privacy, signal }, (context) =>
      this.#parts.reader.sync({ record: keys.record, key: '', below: true }, context),
    );
  }

  /** Resolves once the holder has accepted. The channel then stays open until `life` fires. */
  #join(session: Session, holder: DialInfo, life: AbortSignal, lose: () => void): Promise<void> {
    const { keys, tag, hear, opened } = this.#options;
    const { record, admissionKey } = keys;
    const proof =
      admissionKey && prove(admissionKey, record, { purpose: 'room', holder: holder.id });
    // A reader has no tag, which would only let a holder know it again.
    const request = { descriptor: record.descriptor, proof, tag: proof && tag };
    return new Promise((resolve, reject) => {
      const channel = new Channel(this.#runtime, {
        session,
        stream: session.open('join_room', request),
        limiter: new RateLimiter(this.#runtime, rooms.heardSignalRate),
        life,
        hear: (message) => {
          if (this.channels.has(channel)) return hear(message, channel);
          if (message[0] !== 'joined') {
            const problem = refusalOf(message[0] === null ? message[1] : undefined);
            if (this.channels.size === 0) this.problem = problem;
            reject(problem);
            return this.changed.emit();
          }
          this.channels.add(channel);
          this.problem = undefined;
          opened(channel);
          resolve();
          this.changed.emit();
        },
      });
      onAbort(channel.signal, () => {
        reject(abortError(channel.signal));
        if (!this.channels.delete(channel)) return;
        if (this.channels.size === 0) this.isSynced = false;
        if (!life.aborted) lose();
        this.changed.emit();
      });
      channel.start();
    });
  }

  /** The error for a signal that cannot be sent. */
  get outage(): VoileError {
    if (this.problem && !hasCode(this.problem, 'aborted')) {
      return new VoileError(this.problem.code, messageOf(this.problem));
    }
    return new VoileError(
      'unreachable',
      "None of the room's holders can be reached, and a message is not kept. Send it again once the room is connected, or use append",
    );
  }
}

function refusalOf(code: string | undefined): VoileError {
  if (code === 'unsupported') return new VoileError('unsupported', oldRelaysMessage);
  if (code === 'quota-exceeded') {
    const message = `The room is full: at most ${rooms.members} members can be in it at once, and as many who only read`;
    return new VoileError('quota-exceeded', message);
  }
  return new VoileError('remote-error', "The room's holders are too busy. Try again later");
}

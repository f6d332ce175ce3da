// Sends a member's messages and presence on all its channels, at a pace that holders allow.
// Messages that come close together share a signal, and a presence replaces one that still waits.
import { invalid } from '../../../api/arguments.js';
import { abortError, VoileError } from '../../../api/errors.js';
import type { PublicKey } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { ChannelMessage } from '../../base/wire/rooms.js';
import { takeBatch, type Batch, type UserClaim } from '../../data/logs/log-keys.js';
import { onAbort } from '../../../common/abort.js';
import { BackgroundTask } from '../../../common/background-task.js';
import type { Channel } from './channel.js';
import type { Signals } from './signals.js';

const { rooms } = limits;

export interface OutgoingMessage {
  /** The encoded value. */
  value: Uint8Array;
  claim: UserClaim | null;
  to: PublicKey | undefined;
}

export interface SignalSenderOptions {
  signals: Signals;
  channels(): Channel[];
  /** The error for a message while there is no channel. */
  outage(): VoileError;
  /** What the member shows the others. */
  presence(): { presence: Batch[]; peer?: Uint8Array };
}

export class SignalSender {
  readonly #runtime: Runtime;
  readonly #options: SignalSenderOptions;
  readonly #task: BackgroundTask;
  readonly #waiting: (OutgoingMessage & { resolve: () => void; reject: (error: Error) => void })[] =
    [];
  /** The last presence that was sent, which a new channel gets too. */
  #presence: Uint8Array | undefined;
  #isPresenceDue = false;
  #sentAt = -Infinity;

  constructor(runtime: Runtime, options: SignalSenderOptions, life: AbortSignal) {
    this.#runtime = runtime;
    this.#options = options;
    this.#task = new BackgroundTask(runtime, async () => this.#sendSome(), life);
    onAbort(life, () => this.#failAll(abortError(life)));
  }

  /** Resolves once the message is on its way. */
  send(message: OutgoingMessage): Promise<void> {
    if (this.#waiting.length >= rooms.waitingMessages) {
      throw new VoileError(
        'busy',
        `More than ${rooms.waitingMessages} messages wait for the room's rate. Await some of them before you send more`,
      );
    }
    this.#wake();
    return new Promise((resolve, reject) => this.#waiting.push({ ...message, resolve, reject }));
  }

  updatePresence(): void {
    this.#isPresenceDue = true;
    this.#wake();
  }

  /** Gives a new channel the member's presence, and uses it from here on. */
  greet(channel: Channel): void {
    if (this.#presence) channel.send(['presence', 0, this.#presence]);
    channel.drained.on(() => this.#waiting.length > 0 && this.#wake());
    onAbort(channel.signal, () => this.#wake());
  }

  /** Sends what waits, as far as the channels take it, and then says that the member has left. */
  finish(): void {
    while (this.#waiting.length > 0 && this.#isWritable) this.#sendMessages();
    if (this.#presence) this.#sendPresence({ presence: [] });
  }

  get #isWritable(): boolean {
    return this.#options.channels().some(({ writable }) => writable);
  }

  #wake(): void {
    this.#task.wake(Math.max(0, this.#sentAt + rooms.signalInterval - this.#runtime.now()));
  }

  #sendSome(): number | undefined {
    if (this.#isPresenceDue) this.#sendPresence(this.#options.presence());
    if (this.#options.channels().length === 0) this.#failAll(this.#options.outage());
    if (this.#waiting.length === 0 || !this.#isWritable) return undefined;
    this.#sendMessages();
    return this.#waiting.length > 0 ? rooms.signalInterval : undefined;
  }

  #sendPresence(content: ReturnType<SignalSenderOptions['presence']>): void {
    this.#isPresenceDue = false;
    this.#presence = this.#options.signals.seal(content);
    this.#broadcast(['presence', 0, this.#presence]);
  }

  #sendMessages(): void {
    const { signals } = this.#options;
    const [items, content] = takeBatch(this.#waiting, (first, next) => first.to === next.to);
    const { to } = items[0]!;
    const signal = signals.sealMessages(content, to);
    if (signal) this.#broadcast(['message', signal, to ? signals.tagOf(to) : null]);
    for (const { resolve, reject } of items) {
      if (signal) resolve();
      else reject(invalid('to', "it is no member's ID"));
    }
  }

  #broadcast(message: ChannelMessage): void {
    this.#sentAt = this.#runtime.now();
    for (const channel of this.#options.channels()) channel.send(message);
  }

  #failAll(error: VoileError): void {
    for (const { reject } of this.#waiting.splice(0)) reject(error);
  }
}

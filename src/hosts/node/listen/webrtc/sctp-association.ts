// An SCTP association (RFC 9260) that carries one reliable, ordered data channel with the ID 0, as
// a pipe. It only answers: in WebRTC the other side always sends an INIT (RFC 8841).
import { randomInt } from 'node:crypto';
import { limits } from '../../../../core/base/limits.js';
import type { Cancel, Clock, Pipe, PipeEvents } from '../../../../core/base/platform.js';
import { PipeBuffer } from '../../../../core/net/link/pipes.js';
import {
  chunkTypes,
  dataFlags,
  distance,
  readPacket,
  words,
  writePackets,
  type Chunk,
  type OutgoingChunk,
} from './sctp-packets.js';
import { receiveWindow, SctpReceiver } from './sctp-receiver.js';
import { SctpSender } from './sctp-sender.js';

/** How long the acknowledgement of a lone packet waits for data to travel with. */
const ackDelay = 20;
/** This many timeouts in a row, with no acknowledgement between them, end the association. */
const mostTimeouts = 8;
/** How long a closed pipe may take to deliver what it had accepted. */
const lingerTime = 10_000;
const initBytes = 16;
const parameters = { stateCookie: 7, resetRequest: 13, supportedExtensions: 0x8008 };

export interface AssociationEvents {
  send(packet: Buffer): void;
  opened(): void;
  /** Nothing more will be sent or received. */
  ended(): void;
}

export class SctpAssociation implements Pipe {
  readonly #clock: Pick<Clock, 'now' | 'after'>;
  readonly #events: AssociationEvents;
  readonly #buffer = new PipeBuffer();
  /** It is also this side's first TSN. */
  readonly #ownTag = randomInt(1, 2 ** 32);
  #peerTag = 0;
  #sender!: SctpSender;
  #receiver!: SctpReceiver;
  #state: 'listening' | 'answered' | 'open' | 'draining' | 'shutting-down' | 'ended' = 'listening';
  #unackedPackets = 0;
  #isAckDue = false;
  #timeouts = 0;
  /** Set once `writable` has turned false, until the pipe has told that it drained. */
  #isFull = false;
  #cancelAck: Cancel | undefined;
  #cancelResend: Cancel | undefined;
  #cancelLinger: Cancel | undefined;

  constructor(clock: Pick<Clock, 'now' | 'after'>, events: AssociationEvents) {
    this.#clock = clock;
    this.#events = events;
  }

  get writable(): boolean {
    return this.#state === 'open' && this.#sender.queuedBytes < limits.link.queueBytes;
  }

  listen(events: PipeEvents): void {
    this.#buffer.listen(events);
  }

  send(message: Uint8Array): void {
    if (this.#state !== 'open') return;
    this.#sender.enqueue(message);
    this.#flush();
    this.#isFull ||= !this.writable;
  }

  /** Ends the association once all that was sent has arrived. */
  close(): void {
    this.#buffer.close();
    if (this.#state !== 'open') return;
    this.#state = 'draining';
    this.#cancelLinger = this.#clock.after(lingerTime, () => this.abort());
    this.#flush();
  }

  /** Ends the association at once. */
  abort(): void {
    this.#end(this.#state === 'listening' ? undefined : chunkTypes.abort);
  }

  receive(bytes: Buffer): void {
    const { tag, chunks = [] } = readPacket(bytes) ?? {};
    if (chunks[0]?.type === chunkTypes.init) return this.#answerInit(chunks[0].body);
    if (tag !== this.#ownTag || this.#state === 'listening') return;
    if (chunks.some(({ type }) => type === chunkTypes.data)) this.#unackedPackets++;
    for (const chunk of chunks) this.#take(chunk);
    this.#flush();
    if (!this.#isFull || this.#sender.queuedBytes > limits.link.queueBytes / 2) return;
    this.#isFull = false;
    this.#buffer.drain();
  }

  #answerInit(init: Buffer): void {
    if (init.length < initBytes || (this.#state !== 'listening' && this.#state !== 'answered')) {
      return;
    }
    this.#state = 'answered';
    this.#peerTag = init.readUInt32BE(0);
    this.#sender = new SctpSender(this.#ownTag, init.readUInt32BE(4));
    this.#receiver = new SctpReceiver(init.readUInt32BE(12), (message) =>
      this.#buffer.message(message),
    );
    const oneStreamEachWay = 0x0001_0001;
    const head = words(
      this.#ownTag,
      receiveWindow,
      oneStreamEachWay,
      this.#ownTag,
      // A browser closes its channel with a RE-CONFIG chunk.
      (parameters.supportedExtensions << 16) | 5,
      chunkTypes.reconfig << 24,
      // A cookie guards against forged addresses, which DTLS has ruled out. So it holds nothing.
      (parameters.stateCookie << 16) | 8,
      0,
    );
    this.#send([{ type: chunkTypes.initAck, head }]);
  }

  #take(chunk: Chunk): void {
    const { type, body } = chunk;
    if (this.#state === 'ended') return;
    if (type === chunkTypes.abort) return this.#end();
    if (type === chunkTypes.cookieEcho) return this.#open();
    if (this.#state === 'answered') return;
    switch (type) {
      case chunkTypes.data:
        return this.#takeData(chunk);
      case chunkTypes.sack:
        this.#timeouts = 0;
        if (this.#sender.takeSack(body, this.#clock.now())) this.#stopResendTimer();
        return;
      case chunkTypes.heartbeat:
        return this.#send([{ type: chunkTypes.heartbeatAck, payload: body }]);
      case chunkTypes.reconfig:
        if (!this.#isReset(body)) return;
        this.#buffer.end();
        return this.close();
      case chunkTypes.shutdown:
        // All of the other side's data has arrived, and it reads no more.
        return this.#end(chunkTypes.shutdownAck);
      case chunkTypes.shutdownAck:
        return this.#end(chunkTypes.shutdownComplete);
      default:
    }
  }

  #open(): void {
    this.#send([{ type: chunkTypes.cookieAck }]);
    if (this.#state !== 'answered') return;
    this.#state = 'open';
    this.#events.opened();
  }

  #takeData(chunk: Chunk): void {
    const outcome = this.#receiver.take(chunk);
    if (outcome === 'refused') return this.abort();
    this.#isAckDue ||= outcome === 'irregular' || !!(chunk.flags & dataFlags.ackAtOnce);
  }

  /**
   * Whether a RE-CONFIG chunk (RFC 6525) closes the channel, all of whose data has arrived. The
   * other side repeats a request that came too early.
   */
  #isReset(body: Buffer): boolean {
    if (body.length < 16 || body.readUInt16BE(0) !== parameters.resetRequest) return false;
    return distance(body.readUInt32BE(12), this.#receiver.cumulativeTsn) <= 0;
  }

  /** Sends all that is due, and sets the timers for the rest. */
  #flush(): void {
    if (this.#state === 'answered' || this.#state === 'ended') return;
    const chunks = this.#sender.take(this.#clock.now());
    if (this.#state === 'draining' && this.#sender.isDone) {
      this.#state = 'shutting-down';
      chunks.push({ type: chunkTypes.shutdown, head: words(this.#receiver.cumulativeTsn) });
    }
    if (this.#isAckDue || this.#unackedPackets >= (chunks.length > 0 ? 1 : 2)) {
      chunks.unshift(this.#receiver.sack());
      this.#cancelAck?.();
      [this.#unackedPackets, this.#isAckDue, this.#cancelAck] = [0, false, undefined];
    } else if (this.#unackedPackets > 0) {
      this.#cancelAck ??= this.#clock.after(ackDelay, () => {
        this.#isAckDue = true;
        this.#flush();
      });
    }
    if (!this.#sender.isDone || this.#state === 'shutting-down') {
      const { timeout } = this.#sender.congestion;
      this.#cancelResend ??= this.#clock.after(timeout, () => this.#onTimeout());
    }
    this.#send(chunks);
  }

  #onTimeout(): void {
    this.#cancelResend = undefined;
    if (++this.#timeouts >= mostTimeouts) return this.abort();
    this.#sender.onTimeout();
    // Going back a state sends the SHUTDOWN again.
    if (this.#state === 'shutting-down') this.#state = 'draining';
    this.#flush();
  }

  #stopResendTimer(): void {
    this.#cancelResend?.();
    this.#cancelResend = undefined;
  }

  #send(chunks: OutgoingChunk[]): void {
    for (const packet of writePackets(this.#peerTag, chunks)) this.#events.send(packet);
  }

  #end(lastChunk?: number): void {
    if (this.#state === 'ended') return;
    this.#state = 'ended';
    for (const cancel of [this.#cancelAck, this.#cancelResend, this.#cancelLinger]) cancel?.();
    if (lastChunk !== undefined) this.#send([{ type: lastChunk }]);
    this.#events.ended();
    this.#buffer.end();
  }
}

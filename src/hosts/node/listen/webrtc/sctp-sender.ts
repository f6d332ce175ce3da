// The sending half of an SCTP association with one ordered stream (RFC 9260, sections 6 and 7). It
// cuts messages into chunks, and keeps each until it is acknowledged.
import { Congestion } from './sctp-congestion.js';
import {
  binaryProtocol,
  chunkTypes,
  dataFlags,
  distance,
  mostPayloadBytes,
  words,
  type OutgoingChunk,
} from './sctp-packets.js';

/** Bounds the chunks that await their acknowledgement, to about a megabyte. */
const mostOutstanding = 1024;
/** A chunk counts as lost once this many acknowledgements have passed it over. */
const missesForLoss = 3;
const sackHeadBytes = 12;

interface Outstanding {
  tsn: number;
  flags: number;
  messageNumber: number;
  payload: Uint8Array;
  /** `received` is acknowledged, but behind a gap. */
  state: 'in-flight' | 'lost' | 'received';
  sentAt: number;
  isResent: boolean;
  /** The last TSN that had left when this chunk was last sent. Only a later one can pass it over. */
  sentAfter: number;
  misses: number;
}

export class SctpSender {
  readonly congestion = new Congestion();
  /** The bytes of messages that have not left yet. */
  queuedBytes = 0;
  readonly #queue: Uint8Array[] = [];
  /** How much of the queue's first message has left. */
  #offset = 0;
  #messageNumber = 0;
  /** It does not wrap around. */
  #nextTsn: number;
  /** In the order of their TSNs, with none left out. */
  readonly #outstanding: Outstanding[] = [];
  #lostCount = 0;
  #flightBytes = 0;
  #peerWindow: number;
  #lastSentAt = 0;
  /** Losses up to this TSN belong to one event, for which the window has been halved already. */
  #recoveryEnd = -Infinity;
  /** Lets the first lost chunk leave even though the window has just been halved. */
  #mayResendOne = false;

  constructor(firstTsn: number, peerWindow: number) {
    this.#nextTsn = firstTsn;
    this.#peerWindow = peerWindow;
  }

  /** Whether everything has been sent and acknowledged. */
  get isDone(): boolean {
    return this.#outstanding.length === 0 && this.#queue.length === 0;
  }

  enqueue(message: Uint8Array): void {
    this.#queue.push(message);
    this.queuedBytes += message.length;
  }

  /** Gives the chunks that the windows let leave now: lost ones first. */
  take(now: number): OutgoingChunk[] {
    const chunks: OutgoingChunk[] = [];
    if (this.#outstanding.length === 0 && this.#queue.length > 0) {
      this.congestion.afterIdle(now - this.#lastSentAt);
    }
    const hasRoom = (): boolean => this.#flightBytes < this.congestion.window;
    for (let index = 0; this.#lostCount > 0; index++) {
      if (!hasRoom() && !this.#mayResendOne) break;
      const chunk = this.#outstanding[index]!;
      if (chunk.state !== 'lost') continue;
      this.#mayResendOne = false;
      this.#lostCount--;
      chunk.isResent = true;
      chunks.push(this.#transmit(chunk, now));
    }
    while (this.#queue.length > 0 && this.#outstanding.length < mostOutstanding && hasRoom()) {
      // One chunk may always be under way, to learn when a closed window opens.
      const fits = this.#flightBytes + mostPayloadBytes <= this.#peerWindow;
      if (!fits && this.#outstanding.length > 0) break;
      chunks.push(this.#transmit(this.#cut(), now));
    }
    return chunks;
  }

  /** Takes a SACK chunk's body, and tells whether the oldest outstanding chunk has arrived. */
  takeSack(sack: Buffer, now: number): boolean {
    if (sack.length < sackHeadBytes) return false;
    const runCount = sack.readUInt16BE(8);
    const count = distance(sack.readUInt32BE(0), this.#nextTsn - this.#outstanding.length - 1);
    const isSound =
      count <= this.#outstanding.length && sack.length >= sackHeadBytes + 4 * runCount;
    if (count < 0 || !isSound) return false;
    this.#peerWindow = sack.readUInt32BE(4);
    const flightBefore = this.#flightBytes;
    let newest: Outstanding | undefined;
    const acknowledge = (chunk: Outstanding): void => {
      if (chunk.state !== 'received') this.#setState((newest = chunk), 'received');
    };
    this.#outstanding.splice(0, count).forEach(acknowledge);
    for (let run = 0, index = 0; run < runCount; run++) {
      const at = sackHeadBytes + 4 * run;
      const end = Math.min(sack.readUInt16BE(at + 2), this.#outstanding.length);
      for (index = Math.max(index, sack.readUInt16BE(at) - 1); index < end; index++) {
        acknowledge(this.#outstanding[index]!);
      }
    }
    if (!newest) return count > 0;
    // Karn's rule: the acknowledgement of a chunk that was sent twice measures nothing.
    if (!newest.isResent) this.congestion.measure(now - newest.sentAt);
    if (count > 0 && flightBefore >= this.congestion.window && !this.#isRecovering()) {
      this.congestion.grow(flightBefore - this.#flightBytes);
    }
    this.#countMisses(newest.tsn);
    return count > 0;
  }

  /** Nothing was acknowledged in time, so all that is in flight counts as lost. */
  onTimeout(): void {
    this.congestion.onTimeout();
    this.#recoveryEnd = -Infinity;
    this.#outstanding.forEach((chunk, index) => {
      // A receiver may drop a chunk that it has reported behind a gap, so the oldest always goes.
      if (chunk.state === 'in-flight' || index === 0) this.#setState(chunk, 'lost');
    });
  }

  #isRecovering(): boolean {
    return (this.#outstanding[0]?.tsn ?? this.#nextTsn) <= this.#recoveryEnd;
  }

  #countMisses(acknowledged: number): void {
    for (const chunk of this.#outstanding) {
      if (chunk.tsn >= acknowledged) break;
      if (chunk.state !== 'in-flight' || chunk.sentAfter >= acknowledged) continue;
      if (++chunk.misses < missesForLoss) continue;
      this.#setState(chunk, 'lost');
      if (this.#isRecovering()) continue;
      this.congestion.onLoss();
      this.#recoveryEnd = this.#nextTsn - 1;
      this.#mayResendOne = true;
    }
  }

  #setState(chunk: Outstanding, state: 'lost' | 'received'): void {
    if (chunk.state === 'in-flight') this.#flightBytes -= chunk.payload.length;
    if (chunk.state === 'lost') this.#lostCount--;
    if (state === 'lost') this.#lostCount++;
    chunk.state = state;
  }

  #cut(): Outstanding {
    const message = this.#queue[0]!;
    const payload = message.subarray(this.#offset, this.#offset + mostPayloadBytes);
    const isLast = this.#offset + payload.length === message.length;
    const chunk: Outstanding = {
      tsn: this.#nextTsn++,
      flags: (this.#offset === 0 ? dataFlags.first : 0) | (isLast ? dataFlags.last : 0),
      messageNumber: this.#messageNumber,
      payload,
      state: 'in-flight',
      sentAt: 0,
      isResent: false,
      sentAfter: 0,
      misses: 0,
    };
    this.#outstanding.push(chunk);
    this.queuedBytes -= payload.length;
    this.#offset = isLast ? 0 : this.#offset + payload.length;
    if (isLast) {
      this.#queue.shift();
      this.#messageNumber = (this.#messageNumber + 1) & 0xffff;
    }
    return chunk;
  }

  #transmit(chunk: Outstanding, now: number): OutgoingChunk {
    const { tsn, flags, messageNumber, payload, isResent } = chunk;
    chunk.state = 'in-flight';
    chunk.sentAt = this.#lastSentAt = now;
    chunk.sentAfter = this.#nextTsn - 1;
    chunk.misses = 0;
    this.#flightBytes += payload.length;
    return {
      type: chunkTypes.data,
      flags: isResent ? flags | dataFlags.ackAtOnce : flags,
      // The stream's ID, which is 0, and the message's number share a word.
      head: words(tsn, messageNumber, binaryProtocol),
      payload,
    };
  }
}

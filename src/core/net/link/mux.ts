// Many streams over one pipe. A congestion window keeps bulk data here, where small calls overtake
// it, instead of in buffers further on.
import { VoileError } from '../../../api/errors.js';
import { discard, isDiscardable } from '../../base/crypto/discard.js';
import { limits } from '../../base/limits.js';
import type { Pipe } from '../../base/platform.js';
import {
  decodeFrames,
  encodeFrames,
  frameHeaderBytes,
  frameSize,
  frameTypes,
  type Frame,
} from '../../base/wire/frames.js';
import type { CongestionWindow } from './congestion-window.js';
import { StreamQueue } from './stream-queue.js';
import { Stream, type StreamHost } from './stream.js';

export interface MuxEvents {
  accept(stream: Stream): void;
  /** A packet with these frames arrived. Gives false if they are more than the other side may send. */
  heard(frames: readonly Frame[]): boolean;
  /** The other side asks for cover traffic, in a packet of this size. */
  cover(packetBytes: number): void;
  /** The other side broke the protocol. `closed` follows. */
  violation(): void;
  closed(): void;
}

export interface MuxOptions {
  initiator: boolean;
  window: CongestionWindow;
  /**
   * Set for a circuit, which gives up its window once it carries other circuits. Those have their
   * own, and two windows on one way would each take the other's wait for a queue.
   */
  isCircuit?: boolean;
  /** The most that a packet may hold if it is to be no larger than this, as far as it can be. */
  packetBytes(bytes: number): number;
  /** The length to which a packet of this length is padded. */
  paddedBytes?: (length: number) => number;
  /** Asked as a packet leaves with no mark on its way: whether to add one, to measure the delay. */
  wantsProbe?(): boolean;
}

const lastStreamId = 2 ** 32 - 3;

export class Mux implements StreamHost {
  readonly #pipe: Pipe;
  readonly #options: MuxOptions;
  #window: CongestionWindow | undefined;
  /** The size of every packet, with cover traffic. */
  #steadyBytes: number | undefined;
  readonly #events: MuxEvents;
  readonly #streams = new Map<number, Stream>();
  readonly #control: Frame[] = [];
  readonly #queue = new StreamQueue();
  /** The initiator's streams have odd numbers, the responder's even. Numbers only rise. */
  #nextId: number;
  #lastAcceptedId = 0;
  #accepted = 0;
  #windowBudget: number = limits.stream.windowBudget;
  #flushIsDue = false;
  #closed = false;

  constructor(pipe: Pipe, options: MuxOptions, events: MuxEvents) {
    this.#pipe = pipe;
    this.#nextId = options.initiator ? 1 : 2;
    this.#options = options;
    this.#window = options.window;
    this.#events = events;
  }

  get promptBytes(): number {
    return Math.min(this.#window?.packetBytes ?? Infinity, this.#pipe.promptBytes ?? Infinity);
  }

  get streamCount(): number {
    return this.#streams.size;
  }

  start(): void {
    this.#pipe.listen({
      message: (packet) => this.#receive(packet),
      drain: () => this.#flushSoon(),
      close: () => this.close(),
    });
  }

  open(): Stream {
    if (this.#nextId > lastStreamId) this.close();
    if (this.#closed) throw new VoileError('unreachable', 'The connection to the peer was lost');
    if (this.#streams.size - this.#accepted >= limits.stream.count) {
      throw new VoileError('busy', 'Too many streams are open to one peer');
    }
    const { firstWindow, replyBytes } = limits.stream;
    const stream = new Stream(this, this.#nextId, firstWindow, replyBytes);
    this.#nextId += 2;
    this.#streams.set(stream.id, stream);
    this.sendControl({ type: frameTypes.open, stream: stream.id, value: firstWindow });
    return stream;
  }

  ping(): void {
    const value = this.#window?.awaitsPong === false ? this.#window.mark() : 0;
    this.sendControl({ type: frameTypes.ping, stream: 0, value });
  }

  /**
   * Switches to cover traffic: the mux then sends only at each `beat`, and every packet has this
   * size.
   */
  steady(packetBytes: number): void {
    this.#steadyBytes = packetBytes;
    this.#window = undefined;
  }

  beat(asksForCover: boolean): void {
    if (this.#closed || !this.#pipe.writable) return;
    if (asksForCover) this.#control.unshift({ type: frameTypes.cover, stream: 0, value: 0 });
    this.#sendPacket();
  }

  /** Closes every stream that has had no traffic since the last sweep. */
  sweep(): void {
    for (const stream of this.#streams.values()) {
      if (stream.active) stream.active = false;
      else stream.abandon();
    }
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#pipe.close();
    this.#events.closed();
    for (const stream of this.#streams.values()) stream.ended();
  }

  carries(): void {
    if (this.#options.isCircuit) this.#window = undefined;
  }

  sendControl(frame: Frame): void {
    this.#control.push(frame);
    // Only a peer that sends and never reads can fill this queue.
    if (this.#control.length > limits.stream.controlFrames) this.close();
    this.#flushSoon();
  }

  schedule(stream: Stream): void {
    this.#queue.add(stream);
    this.#flushSoon();
  }

  borrowWindow(bytes: number): boolean {
    if (bytes > this.#windowBudget) return false;
    this.#windowBudget -= bytes;
    return true;
  }

  remove(stream: Stream, borrowed: number): void {
    this.#streams.delete(stream.id);
    this.#queue.delete(stream);
    this.#windowBudget += borrowed;
    if (!this.#isOurs(stream.id)) this.#accepted--;
  }

  #isOurs(id: number): boolean {
    return id % 2 === this.#nextId % 2;
  }

  #receive(packet: Uint8Array): void {
    const frames = decodeFrames(packet);
    const isAllowed = frames && this.#events.heard(frames);
    if (isAllowed && frames[0]?.type === frameTypes.cover) this.#events.cover(packet.length);
    if (isAllowed) separate(frames, packet);
    if (isAllowed && frames.every((frame) => this.#closed || this.#handle(frame))) return;
    this.#events.violation();
    this.close();
  }

  /** Gives false if the frame breaks the protocol. */
  #handle(frame: Frame): boolean {
    // Frames for a stream that we have closed may still be on their way, and are ignored.
    const stream = this.#streams.get(frame.stream);
    switch (frame.type) {
      case frameTypes.open:
        return this.#accept(frame);
      case frameTypes.part:
      case frameTypes.last:
        return stream?.receive(frame) ?? true;
      case frameTypes.credit:
        stream?.addCredit(frame.value);
        break;
      case frameTypes.close:
        stream?.ended();
        break;
      case frameTypes.ping:
        this.sendControl({ type: frameTypes.pong, stream: 0, value: frame.value });
        break;
      case frameTypes.pong:
        this.#window?.acknowledged(frame.value);
        this.#flushSoon();
        break;
    }
    return true;
  }

  #accept({ stream: id, value: credit }: Frame): boolean {
    if (this.#isOurs(id) || id <= this.#lastAcceptedId) return false;
    this.#lastAcceptedId = id;
    if (this.#accepted >= limits.stream.count) {
      this.sendControl({ type: frameTypes.close, stream: id, value: 0 });
      return true;
    }
    const stream = new Stream(this, id, credit, limits.stream.requestBytes);
    this.#accepted++;
    this.#streams.set(id, stream);
    this.#events.accept(stream);
    return true;
  }

  /** Sends in a microtask, so that frames which are queued in the same tick share packets. */
  #flushSoon(): void {
    if (this.#flushIsDue || this.#steadyBytes) return;
    this.#flushIsDue = true;
    queueMicrotask(() => {
      while (!this.#closed && !this.#steadyBytes && this.#pipe.writable && this.#sendPacket());
      this.#flushIsDue = false;
    });
  }

  #sendPacket(): boolean {
    const [window, steadyBytes] = [this.#window, this.#steadyBytes];
    const packetBytes = steadyBytes ?? this.#options.packetBytes(this.promptBytes);
    // A packet with one piece also has room for a mark, or for the frame that asks for cover.
    const pieceBytes = Math.min(limits.stream.pieceBytes, packetBytes - 2 * frameHeaderBytes);
    const frames = this.#control.splice(0, Math.floor(packetBytes / frameHeaderBytes));
    let room = packetBytes - frames.length * frameHeaderBytes;
    const queue = this.#queue;
    const allowed = window?.room ?? Infinity;
    const senders = new Set<Stream>();
    const finished: Uint8Array[] = [];
    let [dataBytes, measuresBase] = [0, false];
    // Data waits while any control frame does, so that none overtakes the `open` of its stream.
    for (let stream; this.#control.length === 0 && (stream = queue.first);) {
      const { urgency } = queue;
      measuresBase = urgency === 'bulk' && !!window?.wantsBase(stream.queuedBytes);
      const overdraft = urgency === 'tiny' ? limits.congestion.overdraftBytes : 0;
      if (measuresBase || dataBytes >= allowed + overdraft) break;
      const frame = stream.nextFrame(room, pieceBytes, finished);
      if (frame === 'no-room') break;
      queue.served(stream);
      // A message is finished before the next starts, so that on a slow link some arrive early.
      if (frame === 'nothing' || frame.type === frameTypes.last) queue.delete(stream);
      if (frame === 'nothing') continue;
      frames.push(frame);
      room -= frameSize(frame);
      dataBytes += frameSize(frame);
      senders.add(stream);
      if (stream.queuedBytes > 0) this.schedule(stream);
      // A packet is decrypted only when all of it has come, so cells that share one wait for each other.
      if (this.#options.isCircuit && !window) break;
    }
    if (window) {
      if (dataBytes > 0) window.sent(dataBytes);
      const value =
        room >= frameHeaderBytes && this.#markFor(window, frames.length > 0, measuresBase);
      if (value) frames.push({ type: frameTypes.ping, stream: 0, value });
      if (value) room -= frameHeaderBytes;
    }
    if (frames.length === 0 && !steadyBytes) return false;
    // An answer and the close of its stream share a packet.
    const spent = [...senders].filter(({ isSpent }) => isSpent).slice(0, room / frameHeaderBytes);
    for (const { id } of spent) frames.push({ type: frameTypes.close, stream: id, value: 0 });
    this.#pipe.send(
      encodeFrames(frames, steadyBytes ? () => steadyBytes : this.#options.paddedBytes),
    );
    finished.forEach(discard);
    for (const stream of spent) stream.ended();
    for (const stream of senders) stream.sent();
    return true;
  }

  /** The number of the mark that ends a packet, if it is to have one. */
  #markFor(
    window: CongestionWindow,
    hasFrames: boolean,
    measuresBase: boolean,
  ): number | undefined {
    if (measuresBase) return window.markBase();
    const isProbe = hasFrames && !window.awaitsPong && this.#options.wantsProbe?.();
    return isProbe || window.wantsMark ? window.mark() : undefined;
  }
}

/** Gives each frame's data a buffer of its own. A frame that fills the packet takes over the packet's. */
function separate(frames: readonly Frame[], packet: Uint8Array): void {
  let isTakenOver = false;
  for (const frame of frames) {
    if (frame.data && isDiscardable(frame.data)) isTakenOver = true;
    else frame.data &&= frame.data.slice();
  }
  if (!isTakenOver) discard(packet);
}

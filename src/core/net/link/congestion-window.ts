// Bounds the bytes that a session has on their way, so that the buffers of sockets, routers and hops
// stay short and a small message never waits long behind bulk data.
//
// The window is the best recent rate of delivery, times the least round trip and a short queue, as
// in BBR and Tor's Vegas. Delivery is measured with marks: a mark is a ping with a number, whose pong
// acknowledges all that was sent before it. Every release answers pings.
import { limits } from '../../base/limits.js';

const { congestion } = limits;

export interface WindowOptions {
  /** How long this session's data may wait in queues: on a slow way, and on a fast one. */
  queueTime: readonly [number, number];
  /** The smallest packet that bulk data is cut into. */
  leastPacket: number;
  /** After a handshake that took longer than `time`, as on a slow link, the window starts at `bytes`. */
  slowStart: { time: number; bytes: number };
}

interface Mark {
  id: number;
  sentAt: number;
  /** The bytes between the mark before and this one. */
  bytes: number;
  /** When the first of those was sent. */
  since: number;
  /** The bytes that had no pong once it was sent, and how long it took to send them. */
  flight: number;
  sendingTime: number;
}

export class CongestionWindow {
  /** Called with each pong's round trip, and the part of it that was spent in queues. */
  onDelay: ((roundTrip: number, queued: number) => void) | undefined;
  readonly #clock: { now(): number };
  readonly #options: WindowOptions;
  readonly #marks: Mark[] = [];
  #lastId = 0;
  #markedBytes = 0;
  #unmarkedBytes = 0;
  #unmarkedSince = 0;
  /** The least round trip. It is measured ahead of bulk data, and may rise once it is stale. */
  #baseTime = Infinity;
  #isBaseStale = false;
  #lastBaseAt = -Infinity;
  /** In bytes a millisecond. */
  #rate = 0;
  /** A window that is tried before any rate has shown it to fit. It ends at the first long queue. */
  #trial: number = congestion.firstWindow;
  #firstTrial: number = congestion.firstWindow;
  #mostGrowth: number = congestion.firstGrowth;
  #lastQueued = 0;
  #period = { start: 0, rate: 0, leastQueued: Infinity };

  constructor(clock: { now(): number }, options: WindowOptions) {
    this.#clock = clock;
    this.#options = options;
  }

  /** The size of packet that takes a small share of the window, and so holds others up only briefly. */
  get packetBytes(): number {
    return Math.max(this.#options.leastPacket, this.#trial / 2, this.#step);
  }

  /** How many more bytes may be sent now. Below zero, the window is overdrawn. */
  get room(): number {
    const isDraining = this.#isBaseStale && this.#marks.length > 0;
    return isDraining ? 0 : this.#size - this.#markedBytes - this.#unmarkedBytes;
  }

  /** Whether a mark should go alone ahead of this many bytes, to measure the way without a queue. */
  wantsBase(bytes: number): boolean {
    if (this.#marks.length > 0 || bytes < this.#markBytes) return false;
    return this.#isBaseStale || this.#clock.now() - this.#lastBaseAt > congestion.period;
  }

  get wantsMark(): boolean {
    return this.#unmarkedBytes >= this.#markBytes;
  }

  get baseTime(): number {
    return this.#baseTime;
  }

  get awaitsPong(): boolean {
    return this.#marks.length > 0;
  }

  /** Takes the handshake's round trip. */
  start(roundTrip: number): void {
    const { time, bytes } = this.#options.slowStart;
    this.#baseTime = Math.min(this.#baseTime, roundTrip);
    if (roundTrip > time) this.#trial = this.#firstTrial = bytes;
  }

  sent(bytes: number): void {
    const now = this.#clock.now();
    // A trickle needs no marks, each of which costs a circuit a cell.
    const isOld = this.#marks.length === 0 && now - this.#unmarkedSince > this.#fullTime;
    if (isOld || this.#unmarkedBytes === 0) [this.#unmarkedBytes, this.#unmarkedSince] = [0, now];
    this.#unmarkedBytes += bytes;
  }

  /** Gives the number for a ping that is sent now. It is never 0, which other pings have. */
  mark(): number {
    const [sentAt, bytes] = [this.#clock.now(), this.#unmarkedBytes];
    const id = (this.#lastId = (this.#lastId % 2 ** 31) + 1);
    const since = bytes > 0 ? this.#unmarkedSince : sentAt;
    const sendingTime = sentAt - (this.#marks[0]?.since ?? since);
    this.#markedBytes += bytes;
    this.#unmarkedBytes = 0;
    this.#marks.push({ id, sentAt, bytes, since, flight: this.#markedBytes, sendingTime });
    return id;
  }

  /** Like `mark`, for a ping that has no data ahead of it. */
  markBase(): number {
    if (this.#isBaseStale) this.#baseTime += this.#queueTime;
    [this.#isBaseStale, this.#lastBaseAt] = [false, this.#clock.now()];
    return this.mark();
  }

  /** Called for each packet that comes. A pong that is stuck behind others shows a queue already. */
  heard(): void {
    if (!this.onDelay || this.#marks.length === 0) return;
    const waited = this.#clock.now() - this.#marks[0]!.sentAt;
    const queued = waited - this.#baseTime;
    if (queued > congestion.overdueTime) this.onDelay(waited, queued);
  }

  /** Takes a pong. They come in order, and any other is ignored. */
  acknowledged(id: number): void {
    if (this.#marks[0]?.id !== id) return;
    const { sentAt, bytes, flight, sendingTime } = this.#marks.shift()!;
    const [now, queueTime] = [this.#clock.now(), this.#queueTime];
    const roundTrip = now - sentAt;
    this.#markedBytes -= bytes;
    // The trial has grown on round trips that now turn out to have had a queue in them.
    if (roundTrip < this.#baseTime - queueTime / 2) {
      this.#trial = Math.min(this.#trial, this.#firstTrial);
    }
    this.#baseTime = Math.min(this.#baseTime, roundTrip);
    const queued = roundTrip - this.#baseTime;
    // Earlier pongs may have been held up, long after their bytes had arrived.
    const time = Math.max(roundTrip, sendingTime, 1);
    const rate = flight / time;
    this.#rate = Math.max(this.#rate, rate);
    if (time - this.#baseTime < queueTime / 2 && flight >= this.#size / 4) {
      const growth = Math.min(queueTime / (time - this.#baseTime), this.#mostGrowth);
      this.#trial = Math.max(this.#trial, flight * growth);
    }
    // One late pong may be a lost packet, so it takes two in a row.
    if (Math.min(queued, this.#lastQueued) > queueTime) {
      [this.#trial, this.#mostGrowth] = [0, congestion.laterGrowth];
    }
    this.#lastQueued = queued;
    this.#review(now, rate, queued);
    this.onDelay?.(roundTrip, queued);
  }

  /** After a whole period with a queue, forgets the earlier rates. */
  #review(now: number, rate: number, queued: number): void {
    const [period, queueTime] = [this.#period, this.#queueTime];
    if (period.leastQueued === Infinity) period.start = now;
    period.rate = Math.max(period.rate, rate);
    period.leastQueued = Math.min(period.leastQueued, queued);
    if (now - period.start < congestion.period) return;
    if (period.leastQueued > queueTime / 2) this.#rate = period.rate;
    // A queue that this window cannot explain is another program's, or the way has become longer.
    // Without a new least round trip, the window would shrink to nothing.
    if (period.leastQueued > congestion.foreignQueue * queueTime) this.#isBaseStale = true;
    this.#period = { start: now, rate: 0, leastQueued: Infinity };
  }

  /**
   * On a fast way, most delay comes from packets that were lost and sent again, and a short limit
   * would take that for a queue.
   */
  get #queueTime(): number {
    const [least, most] = this.#options.queueTime;
    return Math.min(least * Math.max(this.#rate / congestion.slowRate, 1), most);
  }

  /** The round trip with a queue of the length that is aimed at. */
  get #fullTime(): number {
    return (this.#baseTime < Infinity ? this.#baseTime : 0) + this.#queueTime;
  }

  get #measured(): number {
    return this.#rate * this.#fullTime;
  }

  get #size(): number {
    const wanted = Math.max(1.5 * this.#options.leastPacket, this.#trial, this.#measured);
    return Math.min(wanted, congestion.mostWindow);
  }

  get #markBytes(): number {
    const { leastPacket } = this.#options;
    const bytes = Math.max(leastPacket / 2, this.#trial / 4, this.#step);
    return Math.min(bytes, congestion.markBytes);
  }

  /** What may be sent in one burst. The queue that it makes must leave the window room to grow. */
  get #step(): number {
    return (this.#rate * this.#options.queueTime[0]) / 2;
  }
}

// The virtual network: machines, and connections with a delay and a rate.
import { abortError } from '../../api/errors.js';
import { limits } from '../../core/base/limits.js';
import { PipeBuffer } from '../../core/net/link/pipes.js';
import type { Dialer, Pipe, Platform } from '../../core/base/platform.js';
import { abortable, onAbort } from '../../common/abort.js';
import { Emitter } from '../../common/emitter.js';
import type { VirtualClock } from './clock.js';

/** What TCP and IP add to each segment, and the data in a full one. */
const [segmentOverhead, segmentBytes] = [52, 1448];

/** One direction of a machine's own line, in which the packets of all its connections queue. */
export class Bottleneck {
  bytesPerMillisecond: number;
  #freeAt = 0;

  constructor(bytesPerMillisecond: number) {
    this.bytesPerMillisecond = bytesPerMillisecond;
  }

  /** When a packet that reaches the line at `time` has crossed it. */
  cross(time: number, bytes: number): number {
    const onWire = bytes + segmentOverhead * Math.ceil(bytes / segmentBytes);
    return (this.#freeAt = Math.max(this.#freeAt, time) + onWire / this.bytesPerMillisecond);
  }
}

export class Machine {
  readonly name: string;
  /** The one-way delay from this machine to the middle of the network, in milliseconds. */
  readonly delay: number;
  /** The rate of each connection. */
  bytesPerMillisecond = 12_500;
  /** A slow line that all connections share. Its queue has no bound, and a sender cannot see it. */
  line: { up: Bottleneck; down: Bottleneck } | undefined;
  /** Gives the extra delay of one packet. The packets behind it wait, as they do in TCP. */
  lag: ((bytes: number) => number) | undefined;
  /** `silent` keeps connections open and moves nothing; `down` breaks and refuses them. */
  condition: 'up' | 'silent' | 'down' = 'up';
  /** The machine's IP address, as others see it. */
  host: string;
  /** The kind of NAT in front of the machine. Only a machine with `none` can be dialled. */
  nat: 'none' | 'preserving' | 'randomising' | 'no-udp' = 'none';
  /** Machines with which this one cannot exchange packets. */
  readonly cutFrom = new Set<Machine>();
  /** The machine's side of a partition. Machines on different sides cannot exchange packets. */
  side = 0;
  accept: ((pipe: Pipe, host: string) => void) | undefined;
  readonly changed = new Emitter();

  constructor(name: string, host: string, delay: number) {
    this.host = host;
    this.name = name;
    this.delay = delay;
  }

  set(condition: Machine['condition']): void {
    this.condition = condition;
    this.changed.emit();
  }
}

export interface Packet {
  from: Machine;
  to: Machine;
  data: Uint8Array;
}

export class Wires {
  readonly listeners = new Map<string, Machine>();
  /** What the web servers answer, by URL. */
  readonly pages = new Map<string, { machine: Machine; text(): string }>();
  /** Fires for every packet as it arrives. */
  readonly delivered = new Emitter<Packet>();
  readonly #clock: VirtualClock;

  constructor(clock: VirtualClock) {
    this.#clock = clock;
  }

  dialer(from: Machine): Dialer {
    return {
      transport: 'websocket',
      schemes: ['ws:', 'wss:'],
      dial: (address, signal) =>
        new Promise((resolve, reject) => {
          const to = this.listeners.get(address);
          const cancel = this.#clock.after(2 * (from.delay + (to?.delay ?? 0)), () => {
            release();
            if (!to?.accept || to.nat !== 'none' || areApart(from, to)) {
              return reject(new Error('connection refused'));
            }
            const [near, far] = this.connect(from, to);
            to.accept(far, from.host);
            resolve(near);
          });
          const release = onAbort(signal, () => {
            cancel();
            reject(abortError(signal));
          });
        }),
    };
  }

  fetcher(from: Machine): NonNullable<Platform['fetchText']> {
    return async (url, _mostBytes, signal) => {
      const server = this.pages.get(url)?.machine;
      // A request takes three round trips, and one to a silent machine never ends.
      const answered = new Promise<void>((resolve) => {
        if (server && isAny('silent', from, server)) return;
        this.#clock.after(6 * (from.delay + (server?.delay ?? 0)), resolve);
      });
      await abortable(answered, signal);
      const page = this.pages.get(url);
      if (!page || areApart(from, page.machine)) throw new Error('connection refused');
      return page.text();
    };
  }

  connect(from: Machine, to: Machine): [Pipe, Pipe] {
    const [near, far] = [new PipeBuffer(), new PipeBuffer()];
    return [this.#end(from, to, near, far), this.#end(to, from, far, near)];
  }

  #end(from: Machine, to: Machine, own: PipeBuffer, other: PipeBuffer): Pipe {
    const clock = this.#clock;
    /** `undefined` stands for the closing of the connection. */
    const queue: (Uint8Array | undefined)[] = [];
    let queuedBytes = 0;
    let sending = false;
    const onTheWay: typeof queue = [];
    let lastArrival = 0;

    const arrive = (): void => {
      const data = onTheWay.shift();
      if (!data) return other.end();
      this.delivered.emit({ from, to, data });
      other.message(data);
    };
    const sendNext = (): void => {
      if (sending || queue.length === 0 || isAny('silent', from, to)) return;
      const data = queue.shift();
      const length = data?.length ?? 0;
      sending = true;
      clock.after(length / Math.min(from.bytesPerMillisecond, to.bytesPerMillisecond), () => {
        sending = false;
        queuedBytes -= length;
        const delay = from.delay + to.delay + (from.lag?.(length) ?? 0) + (to.lag?.(length) ?? 0);
        const sentAt = from.line?.up.cross(clock.now, length) ?? clock.now;
        const queued = (to.line?.down.cross(sentAt, length) ?? sentAt) - clock.now;
        const time = Math.max(queued + delay, lastArrival - clock.now);
        lastArrival = clock.now + time;
        onTheWay.push(data);
        clock.after(time, arrive);
        if (!data) stopWatching();
        sendNext();
        own.drain();
      });
    };
    const conditionChanged = (): void => {
      if (!areApart(from, to)) return sendNext();
      queue.length = 0;
      stopWatching();
      clock.after(0, () => own.end());
    };
    const watches = [from, to].map((machine) => machine.changed.on(conditionChanged));
    const stopWatching = (): void => watches.forEach((stop) => stop());
    const enqueue = (data: Uint8Array | undefined): void => {
      if (areApart(from, to)) return;
      queue.push(data);
      queuedBytes += data?.length ?? 0;
      sendNext();
    };

    return {
      get writable() {
        return queuedBytes < limits.link.queueBytes;
      },
      send: enqueue,
      listen: (events) => own.listen(events),
      close() {
        own.close();
        enqueue(undefined);
      },
    };
  }
}

function isAny(condition: Machine['condition'], ...machines: Machine[]): boolean {
  return machines.some((machine) => machine.condition === condition);
}

export function areApart(left: Machine, right: Machine): boolean {
  return (
    isAny('down', left, right) ||
    left.side !== right.side ||
    left.cutFrom.has(right) ||
    right.cutFrom.has(left)
  );
}

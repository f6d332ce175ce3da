// Virtual WebRTC. A connection opens once both sides have the other's description, if a hole
// can be punched between their NATs.
import type { Pipe, Rtc, RtcConnection } from '../../core/base/platform.js';
import { Emitter } from '../../common/emitter.js';
import { fromSdp, toSdp } from '../../core/base/wire/rtc-description.js';
import type { VirtualClock } from './clock.js';
import { areApart, type Machine, type Wires } from './network.js';

interface Side {
  machine: Machine;
  open(opened: { pipe: Pipe; host: string }): void;
}

export class VirtualRtc {
  /** Fires when an offer is answered. */
  readonly offered = new Emitter<{ from: Machine; to: Machine }>();
  /** Fires with the SDP of each answer that is taken. */
  readonly accepted = new Emitter<string>();
  /** Fires with the candidates to which the side that answered starts its ICE checks. */
  readonly checked = new Emitter<string[]>();
  readonly #clock: VirtualClock;
  readonly #wires: Wires;
  /** The ends of connections that have not opened yet, by ICE user name. */
  readonly #sides = new Map<string, Side>();
  #created = 0;

  constructor(clock: VirtualClock, wires: Wires) {
    this.#clock = clock;
    this.#wires = wires;
  }

  of(machine: Machine): Rtc {
    return { udpTransport: 'udp', create: async () => this.#create(machine) };
  }

  #create(machine: Machine): RtcConnection {
    const user = `user${this.#created++}`;
    let pipe: Pipe | undefined;
    const opened = new Promise<{ pipe: Pipe; host: string }>((resolve) => {
      const open: Side['open'] = (result) => {
        pipe = result.pipe;
        resolve(result);
      };
      this.#sides.set(user, { machine, open });
    });
    const own = {
      user,
      password: 'p'.repeat(22),
      hash: new Uint8Array(32),
      candidates: [{ host: machine.host, port: 1 }],
    };
    return {
      describe: async (offer) => {
        const from = offer && this.#sides.get(fromSdp(offer).user)?.machine;
        if (from) this.offered.emit({ from, to: machine });
        return toSdp(own, offer ? 'active' : 'actpass');
      },
      accept: async (answer) => {
        this.accepted.emit(answer);
        this.#punch(user, fromSdp(answer).user);
      },
      addCandidates: async (candidates) => this.checked.emit(candidates),
      opened: () => opened,
      close: () => {
        this.#sides.delete(user);
        pipe?.close();
      },
    };
  }

  #punch(...users: [string, string]): void {
    const sides = (): (Side | undefined)[] => users.map((user) => this.#sides.get(user));
    const roundTrip = sides().reduce((sum, side) => sum + 2 * (side?.machine.delay ?? 0), 0);
    this.#clock.after(4 * roundTrip, () => {
      const [near, far] = sides();
      if (!near || !far || !canPunch(near.machine, far.machine)) return;
      for (const user of users) this.#sides.delete(user);
      const [nearPipe, farPipe] = this.#wires.connect(near.machine, far.machine);
      near.open({ pipe: nearPipe, host: far.machine.host });
      far.open({ pipe: farPipe, host: near.machine.host });
    });
  }
}

function canPunch(left: Machine, right: Machine): boolean {
  const nats = [left.nat, right.nat];
  if (areApart(left, right) || nats.includes('no-udp')) return false;
  return !nats.includes('randomising') || nats.includes('none');
}

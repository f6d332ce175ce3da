// Chooses among a peer's addresses, and dials them.
import { hasCode, messageOf, VoileError } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Dialer, Pipe } from '../../base/platform.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { endpointOf, isLocal, schemeOf } from '../../base/wire/address.js';
import type { Exclusions } from './exclusions.js';
import type { Carrier } from './link.js';

/** Runs the handshake on a pipe that was just opened. */
export type Greet<T> = (pipe: Pipe, carrier: Carrier, signal: AbortSignal) => Promise<T>;

/** Why none of these dialers can dial an address, if none can. */
export function whyUndialable(dialers: readonly Dialer[], address: string): string | undefined {
  const dialer = dialerFor(dialers, address);
  if (dialer) return dialer.refuses?.(address);
  const usable = dialers.flatMap(({ schemes }) => schemes).map((scheme) => `${scheme}//`);
  return `only ${usable.slice(0, -1).join(', ')} and ${usable.at(-1)} addresses can be dialled from here`;
}

function dialerFor(dialers: readonly Dialer[], address: string): Dialer | undefined {
  return dialers.find(({ schemes }) => schemes.includes(schemeOf(address)));
}

/**
 * Puts TCP before WebSocket where one port takes both. WebSocket costs a round trip and two copies
 * more.
 */
function tcpFirst(addresses: readonly string[]): string[] {
  const both = addresses.flatMap((address) => [address.replace(/^ws:/, 'tcp:'), address]);
  return [...new Set(both)].filter((address) => addresses.includes(address));
}

export class Dialing {
  readonly onLocalNetwork: boolean;
  readonly #runtime: Runtime;
  readonly #dialers: readonly Dialer[];
  readonly #chosen: readonly string[];
  readonly #pins: ReadonlyMap<string, PeerId>;
  readonly #exclusions: Exclusions | undefined;

  /**
   * `chosen` lists the addresses that the program itself gave. If one of them is local, the peer
   * counts as being on a local network. `pins` maps an address to the only ID accepted there.
   */
  constructor(
    runtime: Runtime,
    dialers: readonly Dialer[],
    chosen: readonly string[],
    pins: ReadonlyMap<string, PeerId>,
    exclusions?: Exclusions,
  ) {
    this.#runtime = runtime;
    this.#dialers = dialers;
    this.onLocalNetwork = chosen.some(isLocal);
    this.#chosen = chosen;
    this.#pins = pins;
    this.#exclusions = exclusions;
  }

  /** Addresses learned from the network must not make a public peer dial into its own network. */
  mayDial(address: string): boolean {
    return this.onLocalNetwork || !isLocal(address);
  }

  /** Tries addresses in order. Each gets a head start, and the first link that opens wins. */
  async dial<T>(
    addresses: readonly string[],
    id: PeerId | undefined,
    greet: Greet<T>,
    life: AbortSignal,
  ): Promise<T> {
    if (this.#exclusions?.covers(addresses, id)) {
      throw new VoileError('unreachable', `${addresses[0]} is not dialled: \`exclude\` names it`);
    }
    const allowed = addresses.filter(
      (address) => this.mayDial(address) && (this.#pins.get(address) ?? id) === id,
    );
    const usable = tcpFirst(allowed.filter((address) => !whyUndialable(this.#dialers, address)));
    if (usable.length === 0) {
      const why = allowed[0]
        ? whyUndialable(this.#dialers, allowed[0])
        : 'it has no address that this peer may dial';
      throw new VoileError('unreachable', `Could not reach ${allowed[0] ?? 'the peer'}: ${why}`);
    }
    return hedge(usable.length, life, async (signal, another) => {
      const cancel = this.#runtime.networkClock.after(limits.link.headStart, another);
      try {
        return await this.#dialOne(usable.shift()!, greet, signal);
      } catch (error) {
        another();
        throw error;
      } finally {
        cancel();
      }
    });
  }

  async #dialOne<T>(address: string, greet: Greet<T>, signal: AbortSignal): Promise<T> {
    const dialer = dialerFor(this.#dialers, address)!;
    const carrier = { transport: dialer.transport, address, host: endpointOf(address).host };
    try {
      return await this.#runtime.within(
        dialer.dialTime ?? limits.link.dialTime,
        'Opening a link',
        signal,
        async (timed) => greet(await dialer.dial(address, timed, this.#chosen), carrier, timed),
      );
    } catch (cause) {
      if (hasCode(cause, 'closed', 'busy')) throw cause;
      throw new VoileError('unreachable', `Could not reach ${address}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }
}

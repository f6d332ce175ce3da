// One UDP port number, on one address of the machine or on all of them.
//
// A socket on the wildcard address answers from whichever address the system routes by, and a
// caller that asked another one drops that answer. Node cannot tell which address a packet was sent
// to, so the wildcard is served by one socket for each address, as name and time servers do it.
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { unlessRefused } from '../../../common/unless-refused.js';
import type { Endpoint } from '../../../core/base/platform.js';
import { bindUdp, isWildcardHost } from './port.js';

/**
 * How often the machine's addresses are listed. Callers repeat their first packets for longer than
 * this, so a new address loses no caller.
 */
const scanInterval = 2000;
const mostAddresses = 1024;

/** A caller, and the address of this machine that it sent to. */
export interface UdpPath extends Endpoint {
  localHost: string;
}

export interface UdpPortOptions {
  host: string;
  port: number;
  /** Takes a free port in place of one that is in use. */
  orAny: boolean;
  /** Addresses that may lead here although no interface lists them, such as 127.0.0.2. */
  announcedHosts: readonly string[];
  report: (error: unknown) => void;
}

export class UdpPort {
  readonly port: number;
  onPacket: ((packet: Buffer, from: UdpPath) => void) | undefined;
  readonly #options: UdpPortOptions;
  readonly #sockets = new Map<string, Socket>();
  #scanning: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  static async open(options: UdpPortOptions): Promise<UdpPort> {
    const { host, port, orAny } = options;
    // Binding the wildcard first shows that the port is free on every address.
    const socket = await bindUdp(host, port, orAny);
    const opened = new UdpPort(socket.address().port, options);
    if (!isWildcardHost(host) || !ownHosts()) {
      opened.#adopt(host, socket);
      return opened;
    }
    await once(socket.close(), 'close');
    await opened.#scan();
    opened.#timer = setInterval(() => {
      opened.#scanning ??= opened
        .#scan()
        .catch(options.report)
        .finally(() => (opened.#scanning = undefined));
    }, scanInterval).unref();
    return opened;
  }

  private constructor(port: number, options: UdpPortOptions) {
    this.port = port;
    this.#options = options;
  }

  /** A packet from an address that the machine no longer has is lost, as it would be on the way. */
  send(packet: Uint8Array, { host, port, localHost }: UdpPath): void {
    this.#sockets.get(localHost)?.send(packet, port, host);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#scanning;
    const sockets = [...this.#sockets.values()];
    this.#sockets.clear();
    await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
  }

  /** Opens a socket for each new address of the machine, and closes those of addresses that went. */
  async #scan(): Promise<void> {
    const own = ownHosts();
    if (!own) return;
    const wanted = [...new Set([...this.#options.announcedHosts, ...own])]
      .filter((host) => this.#options.host === '::' || isIPv4(host))
      .slice(0, mostAddresses);
    for (const [host, socket] of this.#sockets) {
      if (wanted.includes(host)) continue;
      this.#sockets.delete(host);
      socket.close();
    }
    for (const host of wanted.filter((one) => !this.#sockets.has(one))) {
      // An announced address may be a NAT's, and a new IPv6 address is not usable at once. The next
      // scan tries again.
      const socket = await bindUdp(host, this.port, false).catch(() => undefined);
      if (socket) this.#adopt(host, socket);
    }
  }

  #adopt(localHost: string, socket: Socket): void {
    this.#sockets.set(localHost, socket);
    socket.on('error', this.#options.report);
    socket.on('message', (packet, { address, port }) =>
      this.onPacket?.(packet, { host: address, port, localHost }),
    );
  }
}

/**
 * The machine's addresses, or `undefined` where a sandbox hides them. Link-local IPv6 addresses are
 * left out, since a udp:// address cannot name one.
 */
function ownHosts(): string[] | undefined {
  const interfaces = unlessRefused(networkInterfaces);
  return (
    interfaces &&
    Object.values(interfaces)
      .flatMap((list) => list ?? [])
      .flatMap(({ address, scopeid }) => (scopeid ? [] : address))
  );
}

import type { Socket } from 'node:net';
import { PendingHandshakes } from '../../../core/net/link/pending-handshakes.js';
import { siteOf } from '../../../core/base/wire/address.js';
import { system } from '../../system.js';

/** The bounds on a site's visitors. Each request has `time` milliseconds to be answered and read. */
export const webRequestLimits = { connections: 1024, time: 120_000 } as const;

/**
 * Bounds the number of connections that are not links, and the time for which each stays. When
 * they are too many, the IP address that has the most loses one.
 */
export class WaitingSockets {
  readonly #slots: PendingHandshakes;
  readonly #time: number;
  /** By name, since a TLS socket and the socket under it are two objects for one connection. */
  readonly #removers = new Map<string, () => void>();

  constructor(size: number, time: number) {
    this.#slots = new PendingHandshakes(system.clock, size);
    this.#time = time;
  }

  /** Starts the socket's time, or starts it again. With no room, closes it and gives false. */
  add(socket: Socket, client: string | undefined): boolean {
    this.remove(socket);
    const close = (): void => void socket.destroy();
    const leave = !socket.destroyed && this.#slots.enter(siteOf(client), close);
    if (!leave) {
      close();
      return false;
    }
    const [name, deadline] = [nameOf(socket), setTimeout(close, this.#time)];
    const remove = (): void => {
      leave();
      clearTimeout(deadline);
      socket.off('close', remove);
      if (this.#removers.get(name) === remove) this.#removers.delete(name);
    };
    this.#removers.set(name, remove);
    socket.once('close', remove);
    return true;
  }

  remove(socket: Socket): void {
    this.#removers.get(nameOf(socket))?.();
  }
}

function nameOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

// One caller's WebRTC connection to the UDP listener: ICE, DTLS and SCTP, each as the side that
// only answers. libdatachannel would take 300 kB for this, most of it in tables of a fixed size,
// and a socket. See docs/internals/performance.md.
import { limits } from '../../../../core/base/limits.js';
import type { Clock, Endpoint, Pipe } from '../../../../core/base/platform.js';
import { readStun, stunAnswer } from '../stun.js';
import type { DtlsIdentity } from './dtls-handshake.js';
import { DtlsServer } from './dtls-server.js';
import { SctpAssociation } from './sctp-association.js';

/** More than any WebRTC stack sends in one datagram. It bounds what a waiting chunk keeps alive. */
const mostDatagramBytes = 2048;

export interface InboundOptions {
  clock: Pick<Clock, 'now' | 'after'>;
  identity: DtlsIdentity;
  caller: Endpoint;
  /** This side's ICE user name, which is also its password. */
  name: string;
  send(datagram: Uint8Array): void;
  opened(pipe: Pipe): void;
  ended(): void;
}

export class InboundConnection {
  /** When the caller last sent a packet. */
  heardAt = 0;
  readonly #options: InboundOptions;
  readonly #dtls: DtlsServer;
  readonly #association: SctpAssociation;
  /**
   * Bytes that may still be sent. Until DTLS is open the caller's address may be forged, so this
   * limits amplification.
   */
  #credit = 0;

  constructor(options: InboundOptions) {
    this.#options = options;
    this.#dtls = new DtlsServer(options.identity, {
      send: (datagram) => this.#send(datagram),
      data: (packet) => this.#association.receive(packet),
      ended: () => this.abort(),
    });
    this.#association = new SctpAssociation(options.clock, {
      send: (packet) => this.#dtls.send(packet),
      opened: () => options.opened(this.#association),
      ended: () => {
        this.#dtls.close();
        options.ended();
      },
    });
  }

  receive(datagram: Buffer): void {
    if (datagram.length > mostDatagramBytes) return;
    const { clock, caller, name } = this.#options;
    const stun = readStun(datagram);
    // A check under another name is of a new connection, which has got this one's port.
    if (stun && (stun.kind !== 'request' || !stun.user?.startsWith(`${name}:`))) return;
    this.heardAt = clock.now();
    this.#credit += limits.webrtc.amplification * datagram.length;
    // The name travels in the clear, so a check's HMAC under it would prove nothing.
    if (stun) this.#send(stunAnswer(stun.transaction, caller, name));
    else this.#dtls.receive(datagram);
  }

  abort(): void {
    this.#association.abort();
  }

  #send(datagram: Uint8Array): void {
    if (!this.#dtls.isOpen) {
      if (datagram.length > this.#credit) return;
      this.#credit -= datagram.length;
    }
    this.#options.send(datagram);
  }
}

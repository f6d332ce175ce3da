// A peer's one UDP port. It answers STUN, and takes WebRTC connections with no signalling: a
// caller's first packet is an ICE check, whose user name tells all that this side needs.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import { limits } from '../../../core/base/limits.js';
import { TokenBucket } from '../../../core/net/link/token-bucket.js';
import { PendingHandshakes } from '../../../core/net/link/pending-handshakes.js';
import { isListenerName } from '../../../core/net/link/rtc-pipes.js';
import type { Pipe } from '../../../core/base/platform.js';
import { siteOf } from '../../../core/base/wire/address.js';
import { system } from '../../system.js';
import type { OwnCertificate } from './own-certificate.js';
import { readStun, stunAnswer, type Stun } from './stun.js';
import type { UdpPath, UdpPort } from './udp-port.js';
import type { DtlsIdentity } from './webrtc/dtls-handshake.js';
import { InboundConnection } from './webrtc/inbound-connection.js';

const { webrtc } = limits;
const { clock } = system;
/** A caller repeats its ICE check every few seconds. After this long, it has gone (RFC 7675). */
const consentTime = 30_000;
const sweepInterval = 5000;

export interface UdpOptions {
  certificate: OwnCertificate;
  maxConnections: number;
  accept: (pipe: Pipe, host: string) => void;
  report: (error: unknown) => void;
}

export class UdpListener {
  readonly #port: UdpPort;
  readonly #options: UdpOptions;
  readonly #identity: DtlsIdentity;
  readonly #byAddress = new Map<string, InboundConnection>();
  readonly #names = new Set<string>();
  readonly #ended = new Emitter();
  readonly #pendingHandshakes = new PendingHandshakes(clock, webrtc.listenerHandshakes);
  readonly #stunAnswers = new TokenBucket(clock, webrtc.stunAnswers);
  readonly #stunAnswersTo = new Recent<string | undefined, TokenBucket>(limits.fairness.sources);
  readonly #sweeping: NodeJS.Timeout;
  #isClosing = false;

  /** Takes over the port. */
  constructor(port: UdpPort, options: UdpOptions) {
    this.#port = port;
    this.#options = options;
    const { cert, key } = options.certificate;
    this.#identity = { certificate: new X509Certificate(cert).raw, key: createPrivateKey(key) };
    this.#sweeping = setInterval(() => this.#dropSilent(), sweepInterval).unref();
    port.onPacket = (packet, from) => this.#receive(packet, from);
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    clearInterval(this.#sweeping);
    // Pipes that have just been closed get a moment to deliver their last messages.
    await this.#ended
      .until(() => this.#byAddress.size === 0, AbortSignal.timeout(webrtc.farewellTime))
      .catch(() => {});
    // UDP gives callers no sign of a closed port, so each is told.
    for (const connection of this.#byAddress.values()) connection.abort();
    await this.#port.close();
  }

  #receive(packet: Buffer, from: UdpPath): void {
    if (from.port === 0) return;
    const stun = readStun(packet);
    const isRequest = stun?.kind === 'request';
    if (isRequest && stun.user === undefined) return this.#answerStun(stun, from);
    const connection =
      this.#byAddress.get(keyOf(from)) ?? (isRequest ? this.#admit(stun.user!, from) : undefined);
    try {
      connection?.receive(packet);
    } catch (error) {
      // A fault of ours costs only this caller its connection.
      this.#options.report(error);
      connection!.abort();
    }
  }

  /** A source address can be forged, so the rate of answers is capped: to each, and in all. */
  #answerStun({ transaction }: Stun, to: UdpPath): void {
    const site = siteOf(to.host);
    const own =
      this.#stunAnswersTo.get(site) ?? new TokenBucket(clock, limits.fairness.addressStunAnswers);
    this.#stunAnswersTo.set(site, own);
    if (own.take() && this.#stunAnswers.take()) this.#port.send(stunAnswer(transaction, to), to);
  }

  /** `user` is this side's ICE user name, a colon, and the caller's. */
  #admit(user: string, caller: UdpPath): InboundConnection | undefined {
    const [name = ''] = user.split(':');
    const hasRoom = !this.#isClosing && this.#byAddress.size < this.#options.maxConnections;
    // A caller may try from several addresses. The first one that arrives is kept.
    if (!hasRoom || name === user || !isListenerName(name) || this.#names.has(name)) {
      return undefined;
    }
    const leave = this.#pendingHandshakes.enter(siteOf(caller.host), () => connection.abort());
    if (!leave) return undefined;
    const cancelDeadline = clock.after(webrtc.dialTime, () => connection.abort());
    const endHandshake = (): void => {
      cancelDeadline();
      leave();
    };
    const address = keyOf(caller);
    const connection: InboundConnection = new InboundConnection({
      clock,
      identity: this.#identity,
      caller,
      name,
      send: (datagram) => this.#port.send(datagram, caller),
      opened: (pipe) => {
        endHandshake();
        this.#options.accept(pipe, caller.host);
      },
      ended: () => {
        endHandshake();
        this.#byAddress.delete(address);
        // The caller's last ICE checks must not open a new connection.
        setTimeout(() => this.#names.delete(name), webrtc.farewellTime).unref();
        this.#ended.emit();
      },
    });
    this.#byAddress.set(address, connection);
    this.#names.add(name);
    return connection;
  }

  #dropSilent(): void {
    for (const connection of this.#byAddress.values()) {
      if (clock.now() - connection.heardAt > consentTime) connection.abort();
    }
  }
}

function keyOf({ host, port, localHost }: UdpPath): string {
  return `${host} ${port} ${localHost}`;
}

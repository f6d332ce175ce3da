// Hole punches and dials to `udp://` addresses in Node, on libdatachannel. It is loaded at its first
// use, since it starts threads.
import type { DataChannel, PeerConnection, RtcConfig } from 'node-datachannel';
import { plainBytes } from '../../../core/base/crypto/bytes.js';
import { limits } from '../../../core/base/limits.js';
import { PipeBuffer } from '../../../core/net/link/pipes.js';
import type { Pipe, Rtc, RtcConnection } from '../../../core/base/platform.js';

type Library = typeof import('node-datachannel');

export const nativeRtc: Rtc = {
  udpTransport: 'udp',
  create: async ({ stun, loopback }) =>
    new NativeConnection(await import('node-datachannel'), {
      iceServers: stun.map(({ host, port }) => ({ hostname: host, port })),
      bindAddress: loopback,
    }),
};

class NativeConnection implements RtcConnection {
  readonly #connection: PeerConnection;
  readonly #buffer = new PipeBuffer();
  readonly #gathered: Promise<void>;
  readonly #opened: Promise<void>;
  #channel: DataChannel | undefined;
  #settle!: { open(): void; fail(error: Error): void };
  #closed = false;

  constructor(library: Library, config: RtcConfig) {
    this.#connection = new library.PeerConnection('', {
      ...config,
      maxMessageSize: limits.link.packetBytes + 1,
    });
    this.#gathered = new Promise((resolve) => {
      this.#connection.onGatheringStateChange((state) => state === 'complete' && resolve());
    });
    this.#opened = new Promise((open, fail) => (this.#settle = { open, fail }));
    // A connection may be closed before anyone waits for it.
    this.#opened.catch(() => {});
    // The library frees a connection's callbacks, and so lets Node exit, only if this callback is
    // set.
    this.#connection.onStateChange((state) => {
      if (['disconnected', 'failed', 'closed'].includes(state)) this.#end();
    });
  }

  async describe(offer: string | undefined, gatherTime: number): Promise<string> {
    // `setRemoteDescription` and opening the channel each make the local description too.
    // `setLocalDescription` would end the whole process if it could get no socket, whereas they
    // throw.
    if (offer !== undefined) this.#connection.setRemoteDescription(offer, 'offer');
    this.#openChannel();
    return this.#description(gatherTime);
  }

  async accept(answer: string): Promise<void> {
    this.#connection.setRemoteDescription(answer, 'answer');
  }

  async addCandidates(candidates: string[]): Promise<void> {
    for (const candidate of candidates) this.#connection.addRemoteCandidate(candidate, '0');
  }

  async opened(): Promise<{ pipe: Pipe; host?: string }> {
    await this.#opened;
    return {
      pipe: this.#pipe(),
      host: this.#connection.getSelectedCandidatePair()?.remote.address,
    };
  }

  close(): void {
    this.#buffer.close();
    this.#end();
  }

  async #description(gatherTime: number): Promise<string> {
    let timer: NodeJS.Timeout | undefined;
    const waited = new Promise((resolve) => (timer = setTimeout(resolve, gatherTime)));
    await Promise.race([this.#gathered, waited, this.#opened]).finally(() => clearTimeout(timer));
    return this.#connection.localDescription()!.sdp;
  }

  #openChannel(): void {
    const channel = this.#connection.createDataChannel('', { negotiated: true, id: 0 });
    this.#channel = channel;
    channel.setBufferedAmountLowThreshold(limits.link.queueBytes / 2);
    channel.onOpen(() => this.#settle.open());
    channel.onBufferedAmountLow(() => this.#buffer.drain());
    channel.onClosed(() => this.#end());
    channel.onError(() => this.#end());
    channel.onMessage((data) => {
      if (data instanceof Uint8Array && data.length <= limits.link.packetBytes) {
        this.#buffer.message(plainBytes(data));
      } else this.#end();
    });
    // A further channel that the other side opens is unwanted, and would hold memory for as long as
    // the connection lasts.
    this.#connection.onDataChannel((unwanted) => {
      unwanted.onClosed(() => {});
      unwanted.close();
      this.#end();
    });
  }

  #pipe(): Pipe {
    const isWritable = (): boolean =>
      !this.#closed && this.#channel!.bufferedAmount() < limits.link.queueBytes;
    return {
      get writable() {
        return isWritable();
      },
      send: (message) => {
        try {
          if (!this.#closed) this.#channel!.sendMessageBinary(message);
        } catch {
          // Another thread closed the channel, and its event has not come yet.
          queueMicrotask(() => this.#end());
        }
      },
      listen: (events) => this.#buffer.listen(events),
      close: () => this.close(),
    };
  }

  #end(): void {
    if (this.#closed) return;
    this.#closed = true;
    // Closing the connection closes its channel too. Closing the channel from here would race with
    // the library's own threads, which can lose its last event, and Node then never exits.
    this.#connection.close();
    this.#settle.fail(new Error('the connection failed'));
    this.#buffer.end();
  }
}

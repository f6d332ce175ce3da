// WebRTC in the worker: the page holds each connection, and the worker its channel.
import { discard } from '../src/core/base/crypto/discard.js';
import { limits } from '../src/core/base/limits.js';
import { PipeBuffer } from '../src/core/net/link/pipes.js';
import type { Pipe, Rtc, RtcConnection, RtcOptions } from '../src/core/base/platform.js';
import type { RtcApi } from '../src/hosts/page/boundary.js';
import { channelOf, type Channel } from './channel.js';

export class PageRtc implements Pick<Rtc, 'create'> {
  readonly #page: RtcApi;
  readonly #connections = new Map<number, PageConnection>();
  #created = 0;

  constructor(page: RtcApi) {
    this.#page = page;
  }

  async create(options: RtcOptions): Promise<RtcConnection> {
    const number = this.#created++;
    const connection = new PageConnection(this.#page, number, () =>
      this.#connections.delete(number),
    );
    this.#connections.set(number, connection);
    try {
      await this.#page.create(number, options);
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  takeChannel(number: number, channel: RTCDataChannel | MessagePort): void {
    this.#connections.get(number)?.take(channel);
  }

  fail(number: number): void {
    this.#connections.get(number)?.end();
  }
}

class PageConnection implements RtcConnection {
  readonly #page: RtcApi;
  readonly #number: number;
  readonly #onEnded: () => void;
  readonly #buffer = new PipeBuffer();
  readonly #opened: Promise<void>;
  #settle!: { open: () => void; fail: (error: Error) => void };
  #channel: Channel | undefined;
  #ended = false;

  constructor(page: RtcApi, number: number, onEnded: () => void) {
    this.#page = page;
    this.#number = number;
    this.#onEnded = onEnded;
    this.#opened = new Promise((open, fail) => (this.#settle = { open, fail }));
    // A connection may be closed before anyone waits for it.
    this.#opened.catch(() => {});
  }

  take(channel: RTCDataChannel | MessagePort): void {
    this.#channel = channelOf(channel, {
      open: this.#settle.open,
      drain: () => this.#buffer.drain(),
      close: () => this.end(),
      message: (data) => {
        const fits = data instanceof ArrayBuffer && data.byteLength <= limits.link.packetBytes;
        if (fits) this.#buffer.message(new Uint8Array(data));
        else this.end();
      },
    });
  }

  describe(offer: string | undefined, gatherTime: number): Promise<string> {
    return this.#page.describe(this.#number, offer, gatherTime);
  }

  accept(answer: string): Promise<void> {
    return this.#page.accept(this.#number, answer);
  }

  addCandidates(candidates: string[]): Promise<void> {
    return this.#page.addCandidates(this.#number, candidates);
  }

  async opened(): Promise<{ pipe: Pipe; host?: string }> {
    await this.#opened;
    const channel = this.#channel!;
    const pipe: Pipe = {
      get writable() {
        return channel.queuedBytes() < limits.link.queueBytes;
      },
      send(message) {
        channel.send(message as Uint8Array<ArrayBuffer>);
        discard(message);
      },
      listen: (events) => this.#buffer.listen(events),
      close: () => this.close(),
    };
    return { pipe, host: await this.#page.remoteHost(this.#number) };
  }

  close(): void {
    this.#buffer.close();
    this.end();
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#channel?.close();
    void this.#page.close(this.#number);
    this.#settle.fail(new Error('the connection failed'));
    this.#onEnded();
    this.#buffer.end();
  }
}

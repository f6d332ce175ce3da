import type { Stream } from './stream.js';

/** The bytes that streams keep in memory, over all links and circuits. Beyond the bound, the oldest is reset. */
export class Backlog {
  readonly #bytes = new Map<Stream, number>();
  #room: number;

  constructor(mostBytes: number) {
    this.#room = mostBytes;
  }

  add(stream: Stream, bytes: number): void {
    this.#bytes.set(stream, (this.#bytes.get(stream) ?? 0) + bytes);
    this.#room -= bytes;
    while (this.#room < 0) {
      const [oldest] = this.#bytes.keys();
      this.remove(oldest!);
      oldest!.reset();
    }
  }

  remove(stream: Stream): void {
    this.#room += this.#bytes.get(stream) ?? 0;
    this.#bytes.delete(stream);
  }
}

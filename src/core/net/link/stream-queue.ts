// The order in which a mux serves the streams that have something to send. Those with least to send
// go first. Within a class the order is round-robin, message by message.
import { limits } from '../../base/limits.js';
import type { Stream } from './stream.js';

const { tinyBytes, urgentBytes, requestBytes } = limits.stream;

export class StreamQueue {
  readonly #tiny = new Set<Stream>();
  readonly #urgent = new Set<Stream>();
  /** Bulk data in short messages and in long ones. These take turns, so that neither starves. */
  readonly #short = new Set<Stream>();
  readonly #long = new Set<Stream>();
  readonly #classes = new Map<Stream, Set<Stream>>();
  #isTurnOfLong = false;

  get first(): Stream | undefined {
    const isLong = this.#long.size > 0 && (this.#isTurnOfLong || this.#short.size === 0);
    const bulk = isLong ? this.#long : this.#short;
    const [stream] = this.#tiny.size > 0 ? this.#tiny : this.#urgent.size > 0 ? this.#urgent : bulk;
    return stream;
  }

  /** The class of `first`. */
  get urgency(): 'tiny' | 'urgent' | 'bulk' {
    return this.#tiny.size > 0 ? 'tiny' : this.#urgent.size > 0 ? 'urgent' : 'bulk';
  }

  /** A stream keeps its class and its place until it is deleted. */
  add(stream: Stream): void {
    if (this.#classes.has(stream)) return;
    const { queuedBytes, messageBytes } = stream;
    let streams = messageBytes <= requestBytes ? this.#short : this.#long;
    if (queuedBytes <= urgentBytes) streams = queuedBytes <= tinyBytes ? this.#tiny : this.#urgent;
    this.#classes.set(stream, streams.add(stream));
  }

  delete(stream: Stream): void {
    this.#classes.get(stream)?.delete(stream);
    this.#classes.delete(stream);
  }

  /** Notes that a stream has sent a piece. */
  served(stream: Stream): void {
    if (this.#short.has(stream)) this.#isTurnOfLong = true;
    else if (this.#long.has(stream)) this.#isTurnOfLong = false;
  }
}

// The receiving half of an SCTP association with one ordered stream. So the order of the chunks'
// transmission sequence numbers (TSNs) is also that of the messages.
import { concat } from '../../../../core/base/crypto/bytes.js';
import { limits } from '../../../../core/base/limits.js';
import {
  binaryProtocol,
  chunkTypes,
  dataFlags,
  dataHeadBytes,
  distance,
  words,
  type Chunk,
  type OutgoingChunk,
} from './sctp-packets.js';

/** The window that is advertised. Whole messages leave it at once. */
export const receiveWindow = 1024 * 1024;
// Each chunk that waits keeps its packet in memory, so their number is bounded, not their bytes.
const mostAhead = 1024;
const mostPieces = 256;
/** As many runs of early chunks as one SACK can report. */
const mostRuns = 256;

export class SctpReceiver {
  /** Every chunk up to this one has arrived. It does not wrap around. */
  cumulativeTsn: number;
  readonly #deliver: (message: Uint8Array) => void;
  readonly #early = new Map<number, Chunk>();
  /** The TSNs of `#early`, as ascending runs with gaps between them. */
  readonly #runs: { first: number; last: number }[] = [];
  #pieces: Buffer[] = [];
  #messageBytes = 0;

  constructor(firstTsn: number, deliver: (message: Uint8Array) => void) {
    this.cumulativeTsn = firstTsn - 1;
    this.#deliver = deliver;
  }

  /**
   * Takes a DATA chunk. `irregular` is a duplicate, or a chunk next to a gap, of which the sender
   * should hear at once. `refused` is anything but a piece of a link's packet on channel 0.
   */
  take(chunk: Chunk): 'in-order' | 'irregular' | 'refused' {
    const { body } = chunk;
    const fits =
      body.length > dataHeadBytes &&
      body.readUInt16BE(4) === 0 &&
      body.readUInt32BE(8) === binaryProtocol;
    if (!fits) return 'refused';
    const ahead = distance(body.readUInt32BE(0), this.cumulativeTsn);
    if (ahead !== 1) {
      if (ahead > 1 && ahead <= mostAhead) this.#keep(this.cumulativeTsn + ahead, chunk);
      return 'irregular';
    }
    const hadGap = this.#runs.length > 0;
    if (this.#runs[0]?.first === this.cumulativeTsn + 2) this.#runs.shift();
    for (
      let next: Chunk | undefined = chunk;
      next;
      next = this.#early.get(this.cumulativeTsn + 1)
    ) {
      this.#early.delete(++this.cumulativeTsn);
      if (!this.#join(next)) return 'refused';
    }
    return hadGap ? 'irregular' : 'in-order';
  }

  /** The selective acknowledgement of all that has arrived. */
  sack(): OutgoingChunk {
    const base = this.cumulativeTsn;
    const runs = this.#runs.map(({ first, last }) => ((first - base) << 16) | (last - base));
    return { type: chunkTypes.sack, head: words(base, receiveWindow, runs.length << 16, ...runs) };
  }

  #keep(tsn: number, chunk: Chunk): void {
    if (this.#early.has(tsn)) return;
    const index = this.#runs.findLastIndex(({ last }) => last < tsn);
    const [before, after] = [this.#runs[index], this.#runs[index + 1]];
    if (before?.last === tsn - 1) {
      before.last = after?.first === tsn + 1 ? this.#runs.splice(index + 1, 1)[0]!.last : tsn;
    } else if (after?.first === tsn + 1) after.first = tsn;
    else if (this.#runs.length < mostRuns) {
      this.#runs.splice(index + 1, 0, { first: tsn, last: tsn });
    } else return;
    this.#early.set(tsn, chunk);
  }

  #join({ flags, body }: Chunk): boolean {
    if (!!(flags & dataFlags.first) !== (this.#pieces.length === 0)) return false;
    this.#pieces.push(body.subarray(dataHeadBytes));
    this.#messageBytes += body.length - dataHeadBytes;
    if (this.#messageBytes > limits.link.packetBytes || this.#pieces.length > mostPieces) {
      return false;
    }
    if (flags & dataFlags.last) {
      const message = concat(...this.#pieces);
      this.#pieces = [];
      this.#messageBytes = 0;
      this.#deliver(message);
    }
    return true;
  }
}

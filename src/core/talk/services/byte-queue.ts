import { concat } from '../../base/crypto/bytes.js';

/** Pieces are joined up to this size, so that many tiny ones cost little more than their bytes. */
const smallBytes = 2048;

/** A queue of bytes, which owns the arrays that it is given. */
export class ByteQueue {
  length = 0;
  #pieces: Uint8Array[] = [];

  push(bytes: Uint8Array): void {
    const last = this.#pieces.at(-1);
    const isJoined = last && last.length + bytes.length <= smallBytes;
    this.#pieces.push(isJoined ? concat(this.#pieces.pop()!, bytes) : bytes);
    this.length += bytes.length;
  }

  /** Removes up to `most` bytes from the front. */
  take(most: number): Uint8Array[] {
    const taken: Uint8Array[] = [];
    for (let left = Math.min(most, this.length); left > 0;) {
      const first = this.#pieces[0]!;
      if (first.length > left) this.#pieces[0] = first.subarray(left);
      else this.#pieces.shift();
      taken.push(first.length > left ? first.subarray(0, left) : first);
      left -= taken.at(-1)!.length;
      this.length -= taken.at(-1)!.length;
    }
    return taken;
  }

  /** Moves all of `earlier` in front of this queue's bytes. */
  prepend(earlier: ByteQueue): void {
    this.length += earlier.length;
    this.#pieces = [...earlier.take(Infinity), ...this.#pieces];
  }
}

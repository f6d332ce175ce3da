// A path's address has one segment for each key. A segment starts with the key's first bytes, each
// put through a secret permutation that depends on all before it, and ends in a keyed hash of the
// key. So a reader can walk a map in order, and a holder learns only which keys start alike.
import type { Path } from '../../../api/key-value.js';
import { concat, fromHex, toHex, utf8 } from '../../base/crypto/bytes.js';
import { keyBytes } from '../../base/crypto/ids.js';
import { keyedHash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { Recent } from '../../../common/recent.js';

const { segmentBytes, orderedBytes, permutations } = limits.tree;

/** The length of one segment of an address, in hex digits. */
export const segmentLength = 2 * segmentBytes;

const hexOfByte = Array.from({ length: 256 }, (_, byte) => toHex(Uint8Array.of(byte)));

interface Step {
  secret: Uint8Array;
  permutation: Uint8Array;
}

/**
 * The sortable prefix of a key: its first bytes, and a zero if it ends there. Prefixes sort as the
 * keys do.
 */
export function orderOf(key: string): Uint8Array {
  const bytes: number[] = [];
  for (let index = 0; index < key.length && bytes.length < orderedBytes; index++) {
    const unit = key.charCodeAt(index);
    if (unit < 0x80) bytes.push(unit + 1);
    else if (unit < 0x800) bytes.push(0xc0 | (unit >> 6), (unit & 0x3f) | 0x80);
    else bytes.push(0xe0 | (unit >> 12), ((unit >> 6) & 0x3f) | 0x80, (unit & 0x3f) | 0x80);
  }
  return Uint8Array.from([...bytes, 0].slice(0, orderedBytes));
}

export function isWholeOrder(order: Uint8Array | number[]): boolean {
  return order.length === orderedBytes || order.at(-1) === 0;
}

export class Addresses {
  readonly #secret: Uint8Array;
  readonly #steps = new Recent<string, Step>(permutations);
  #lastMap: { path: Path; address: string } = { path: [], address: '' };

  constructor(secret: Uint8Array) {
    this.#secret = secret;
  }

  of(path: Path): string {
    if (path.length === 0) return '';
    // The writes of a batch mostly lie in one map.
    const above = path.slice(0, -1);
    const last = this.#lastMap;
    if (last.path.length !== above.length || last.path.some((key, depth) => key !== above[depth])) {
      this.#lastMap = {
        path: above,
        address: above.reduce((parent, key) => this.below(parent, key), ''),
      };
    }
    return this.below(this.#lastMap.address, path.at(-1)!);
  }

  below(parent: string, key: string): string {
    const first = this.#first(parent);
    const order = orderOf(key);
    let [step, address] = [first, parent];
    for (const [index, byte] of order.entries()) {
      address += hexOfByte[step.permutation[byte]!];
      if (index < order.length - 1) step = this.#next(step, byte, address);
    }
    // The key is hashed as JSON, which is never one byte long, so the input cannot equal that of a
    // permutation step.
    return (
      address +
      toHex(keyedHash(first.secret, utf8(JSON.stringify(key)), segmentBytes - order.length))
    );
  }

  /**
   * Recovers as much of a key's sortable prefix as `start`, the start of its address below
   * `parent`, tells.
   */
  orderAt(parent: string, start: string): Uint8Array {
    const order: number[] = [];
    let step = this.#first(parent);
    for (const hidden of fromHex(start.slice(parent.length, parent.length + 2 * orderedBytes))) {
      order.push(step.permutation.indexOf(hidden));
      if (isWholeOrder(order)) break;
      step = this.#next(step, order.at(-1)!, start.slice(0, parent.length + 2 * order.length));
    }
    return Uint8Array.from(order);
  }

  #first(parent: string): Step {
    return this.#step(parent, this.#secret, () => concat(utf8('map'), fromHex(parent)));
  }

  #next({ secret }: Step, byte: number, address: string): Step {
    return this.#step(address, secret, () => Uint8Array.of(byte));
  }

  #step(address: string, key: Uint8Array, input: () => Uint8Array): Step {
    const known = this.#steps.get(address);
    if (known) return known;
    const stream = keyedHash(key, input(), keyBytes + 2 * 256);
    const permutation = new Uint8Array(256);
    for (let place = 0; place < 256; place++) {
      const at = keyBytes + 2 * place;
      const other = ((stream[at]! << 8) | stream[at + 1]!) % (place + 1);
      permutation[place] = permutation[other]!;
      permutation[other] = place;
    }
    const step = { secret: stream.slice(0, keyBytes), permutation };
    this.#steps.set(address, step);
    return step;
  }
}

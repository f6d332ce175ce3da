// Reads the CBOR that `cbor-encoder.ts` writes. It refuses tags, indefinite lengths, `undefined`,
// heads that are longer than they need be, integers that are not safe, and keys that repeat or are
// no texts. The tests compare it with cborg.
import { plainBytes } from '../crypto/bytes.js';
import { fromHalf, majors, simpleValues } from './cbor-encoder.js';

const textDecoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Throws unless `input` is one whole item. The caller must have bounded its depth. */
export function decodeItem(input: Uint8Array): unknown {
  const reader = new ItemReader(input.constructor === Uint8Array ? input : plainBytes(input));
  const item = reader.item();
  check(reader.at === input.length);
  return item;
}

function check(isValid: boolean): asserts isValid {
  if (!isValid) throw new RangeError('Bad CBOR');
}

class ItemReader {
  at = 0;
  readonly #input: Uint8Array;

  constructor(input: Uint8Array) {
    this.#input = input;
  }

  item(): unknown {
    const first = this.#number(1);
    const [major, low] = [first >> 5, first & 31];
    check(low < 28);
    if (major === majors.simple) return this.#simple(low);
    const size = low < 24 ? 0 : 1 << (low - 24);
    const argument = size ? this.#number(size) : low;
    check(argument >= (size === 1 ? 24 : size && 16 ** size));
    if (major <= majors.negative) {
      const integer = major === majors.count ? argument : -1 - argument;
      check(Number.isSafeInteger(integer));
      return integer;
    }
    if (major === majors.bytes) return this.#input.slice(this.#skip(argument), this.at);
    if (major === majors.text) return this.#text(this.#skip(argument));
    if (major === majors.map) return this.#map(argument);
    check(major === majors.list);
    const list: unknown[] = [];
    while (list.length < argument) list.push(this.item());
    return list;
  }

  /** Passes over some bytes, and gives their start. */
  #skip(length: number): number {
    const start = this.at;
    check((this.at += length) <= this.#input.length);
    return start;
  }

  #number(size: number): number {
    let number = 0;
    for (let at = this.#skip(size); at < this.at; at++) number = number * 256 + this.#input[at]!;
    return number;
  }

  #simple(low: number): unknown {
    if (low >= 20 && low <= 22) return simpleValues[low - 20];
    if (low === 25) return fromHalf(this.#number(2));
    check(low > 25);
    const { buffer, byteOffset } = this.#input;
    const view = new DataView(buffer, byteOffset + this.#skip(2 ** (low - 24)));
    return low === 26 ? view.getFloat32(0) : view.getFloat64(0);
  }

  #text(start: number): string {
    // For a short text, a call of TextDecoder costs more than a loop.
    let [text, at] = ['', start];
    const end = this.at - start < 13 ? this.at : start;
    while (at < end && this.#input[at]! < 128) text += String.fromCharCode(this.#input[at++]!);
    return at === this.at ? text : textDecoder.decode(this.#input.subarray(start, this.at));
  }

  #map(size: number): Record<string, unknown> {
    const map: Record<string, unknown> = {};
    for (let count = 0; count < size; count++) {
      const key = this.item();
      check(typeof key === 'string' && !Object.hasOwn(map, key));
      // An assignment to this key would set the prototype.
      if (key === '__proto__') {
        Object.defineProperty(map, key, { enumerable: true, writable: true, configurable: true });
      }
      map[key] = this.item();
    }
    return map;
  }
}

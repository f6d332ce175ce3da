// A user's tree as its readers see it. Each path has an address, which keeps the shape of the
// path and hides its words. An entry's data holds the path and the value, encrypted.
import * as v from 'valibot';
import type { Path, Value } from '../../api/peer.js';
import { compareBytes, concat, noBytes, utf8 } from '../crypto/bytes.js';
import type { PublicKey } from '../crypto/ids.js';
import { decrypt, deriveKey, encrypt, keyedHash, nonceBytes } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import { compareRank, treeOf, type RecordName } from '../records/entry.js';
import type { Runtime } from '../runtime/runtime.js';
import { decode, encode, validate } from '../wire/cbor.js';
import { segmentBytes, type Entry } from '../wire/structures.js';
import { isMap, pack, unpack, valueAt, withValue } from './values.js';

const formatVersion = 1;
const packedContent = v.tuple([v.unknown(), v.optional(v.unknown())]);
const { pathDepth, valueDepth, entryBytes } = limits.records;

export interface Content {
  path: string[];
  /** Absent in an entry that deletes. */
  value: Value | undefined;
}

export class Tree {
  readonly record: RecordName;
  readonly #runtime: Runtime;
  readonly #addressKey: Uint8Array;
  readonly #valueKey: Uint8Array;

  constructor(runtime: Runtime, owner: PublicKey, readSecret: Uint8Array) {
    this.record = treeOf(owner);
    this.#runtime = runtime;
    this.#addressKey = deriveKey('tree address', readSecret);
    this.#valueKey = deriveKey('tree value', readSecret);
  }

  /** Each segment's hash covers those before it, so one word under two parents looks like two. */
  addressOf(path: Path): Uint8Array {
    return path.reduce((address, segment) => {
      const input = concat(
        Uint8Array.of(address.length / segmentBytes),
        address,
        utf8(JSON.stringify(segment)),
      );
      return concat(address, keyedHash(this.#addressKey, input, segmentBytes));
    }, noBytes);
  }

  /**
   * The entry that sets or deletes `path`, given the entries above it. A value that is set
   * beneath something that is not a map is written in its place, so that the old value is gone
   * for good and does not come back when the new one is deleted.
   */
  compose(path: Path, value: Value | undefined, line: Entry[]): Pick<Entry, 'address' | 'data'> {
    const root = value === undefined ? undefined : this.valueOf(line, []);
    const blocked = path.findIndex((_segment, depth) => {
      const above = valueAt(root, path.slice(0, depth));
      return above !== undefined && !isMap(above);
    });
    if (blocked < 0) return this.#seal(path, value);
    return this.#seal(path.slice(0, blocked), withValue(undefined, path.slice(blocked), value));
  }

  /** What these entries leave at `path`, applied in order of rank. */
  valueOf(entries: readonly Entry[], path: Path): Value | undefined {
    let root: Value | undefined;
    for (const entry of entries.toSorted(compareRank)) {
      const content = this.open(entry);
      if (content) root = withValue(root, content.path, content.value);
    }
    return valueAt(root, path);
  }

  /** Gives `undefined` for an entry that this secret does not open, or that is malformed. */
  open({ address, data }: Entry): Content | undefined {
    if (data[0] !== formatVersion || data.length < 1 + nonceBytes) return undefined;
    const [nonce, sealed] = [data.subarray(1, 1 + nonceBytes), data.subarray(1 + nonceBytes)];
    const plain = decrypt(this.#runtime.primitives, this.#valueKey, nonce, sealed, address);
    const [packedPath, packedValue] = (plain && decode(packedContent, plain)) ?? [];
    const path = validate(v.pipe(v.array(v.string()), v.maxLength(pathDepth)), unpack(packedPath));
    if (!path || compareBytes(this.addressOf(path), address) !== 0) return undefined;
    return { path, value: unpack(packedValue) };
  }

  #seal(path: Path, value: Value | undefined): Pick<Entry, 'address' | 'data'> {
    const parts = value === undefined ? [path] : [path, value];
    const plain = encode(
      parts.map((part) => pack(part, pathDepth + valueDepth, { items: entryBytes })),
    );
    const address = this.addressOf(path);
    const nonce = this.#runtime.random(nonceBytes);
    const sealed = encrypt(this.#runtime.primitives, this.#valueKey, nonce, plain, address);
    return { address, data: concat(Uint8Array.of(formatVersion), nonce, sealed) };
  }
}

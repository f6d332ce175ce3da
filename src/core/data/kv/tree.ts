// Encrypts and decrypts the entries of a user's tree. An entry's data holds its path and its value,
// under a key that comes from the user's ID, so holders can read neither.
import * as v from 'valibot';
import type { Path, Value } from '../../../api/key-value.js';
import { box, unbox } from '../../base/crypto/box.js';
import { concat, fromHex, toHex } from '../../base/crypto/bytes.js';
import { keyBytes, type PublicKey } from '../../base/crypto/ids.js';
import type { Signer } from '../../base/crypto/suite.js';
import { tagBytes } from '../../base/crypto/primitives.js';
import { deriveKey, nonceBytes } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { treeOf, type RecordName } from '../../storage/records/entry.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import {
  bytesOf,
  bytesUpTo,
  count,
  decode,
  encode,
  idOf,
  listOf,
  validate,
} from '../../base/wire/cbor.js';
import { encodePadded, sizeClassOf } from '../../base/wire/padding.js';
import type { Entry } from '../../base/wire/records.js';
import { pack, unpack, type Packed } from '../../base/wire/values.js';
import { Addresses } from './addresses.js';
import { slotOpener, slots, type Audience, type Slots } from './audience.js';

const formatVersion = 1;
const { pathDepth, segmentBytes, inlineBytes } = limits.tree;
const { entryBytes } = limits.records;
/**
 * The bytes that an entry needs beside its path, value and readers: two nonces, two tags, two
 * empty pads, and the names of the fields.
 */
const frameBytes = 200;
const slotBytes = 50;
const boxBytes = nonceBytes + tagBytes;
/** The most that an envelope's empty pad, and the field `sealed`, need beside that field's plaintext. */
const sealedFrameBytes = boxBytes + 17;

/** The length to which an envelope is padded, so that its entry's data has the size of a class. */
function paddedLength(shortest: number): number {
  const around = 1 + boxBytes;
  return Math.min(sizeClassOf(shortest + around), entryBytes) - around;
}

/** A value in the block store: a file whose bytes are the value's. */
const large = v.object({
  root: idOf<'block'>(),
  key: bytesOf(keyBytes),
  bytes: count,
  isMap: v.boolean(),
  /** The hash of the token that withdraws its replicas, which whoever renews them passes on. */
  withdrawal: v.optional(bytesOf(keyBytes)),
});
export type Large = v.InferOutput<typeof large>;

/**
 * What an entry says is at its path. With none of these fields, it is a deletion. `split` marks a
 * map whose keys have entries of their own, and gives their number.
 */
const body = v.object({
  value: v.optional(v.unknown()),
  split: v.optional(count),
  /** The writer did not know whether the value has readers to inherit: see `blind-writes.ts`. */
  isBlind: v.optional(v.boolean()),
  large: v.optional(large),
});
export type Body = Omit<v.InferOutput<typeof body>, 'value'> & { value?: Packed };

const envelope = v.object({
  path: v.unknown(),
  ...body.entries,
  readers: v.optional(slots),
  sealed: v.optional(bytesUpTo(entryBytes)),
});

export interface Content {
  path: string[];
  /** Absent where the value is deleted, is large, or is for other readers. */
  value?: Value;
  split?: number;
  isBlind?: boolean;
  large?: Large;
  audience?: Audience;
  isForOthers?: true;
}

export function hasValue(content: Content | undefined): content is Content {
  return content?.value !== undefined || !!content?.large;
}

export class Tree {
  readonly record: RecordName;
  readonly addresses: Addresses;
  readonly valueKey: Uint8Array;
  readonly runtime: Runtime;
  readonly #readers: () => Signer[];
  readonly #openers = new WeakMap<Signer, ReturnType<typeof slotOpener>>();
  readonly #secrets = new Recent<string, Uint8Array | false>(limits.tree.audiences);

  /** `readers` gives the users whose keys may open values for chosen readers. */
  constructor(
    runtime: Runtime,
    { owner, readSecret }: { owner: PublicKey; readSecret: Uint8Array },
    readers: () => Signer[] = () => [],
  ) {
    this.record = treeOf(owner);
    this.addresses = new Addresses(deriveKey('tree address', readSecret));
    this.runtime = runtime;
    this.valueKey = deriveKey('tree value', readSecret);
    this.#readers = readers;
  }

  /** Gives `undefined` for an entry that this user's ID does not open, or that is malformed. */
  open({ address, data }: Entry): Content | undefined {
    const decrypt = <T>(
      schema: v.GenericSchema<unknown, T>,
      secret: Uint8Array,
      boxed: Uint8Array,
    ): T | undefined => {
      const plain = unbox(this.runtime.suites.vld0, secret, boxed, address);
      return plain && decode(schema, plain);
    };
    const outer =
      data[0] === formatVersion ? decrypt(envelope, this.valueKey, data.subarray(1)) : undefined;
    const path = validate(listOf(v.string(), pathDepth), unpack(outer?.path));
    if (!outer || !path || path.length * segmentBytes !== address.length) return undefined;
    const secret = outer.readers && this.#secretIn(outer.readers);
    const inner = outer.readers
      ? secret && outer.sealed && decrypt(body, secret, outer.sealed)
      : outer;
    if (!inner) return { path, isForOthers: true };
    const audience = secret && { ...outer.readers!, secret };
    return {
      path,
      value: inner.split ? {} : unpack(inner.value),
      split: inner.split,
      isBlind: inner.isBlind,
      large: inner.large,
      audience,
    };
  }

  #secretIn(readers: Slots): Uint8Array | undefined {
    const { owner } = this.record.descriptor;
    for (const reader of this.#readers()) {
      const name = reader.id + toHex(readers.nonce);
      if (!this.#openers.has(reader)) this.#openers.set(reader, slotOpener(owner, reader));
      const secret = this.#secrets.get(name) ?? this.#openers.get(reader)!(readers) ?? false;
      this.#secrets.set(name, secret);
      if (secret) return secret;
    }
    return undefined;
  }
}

/** The largest value that fits in an entry at `path`, beside the slots of its audience. */
export function roomAt(path: Path, audience: Audience | 'any' | undefined): number {
  const slotCount = audience === 'any' ? limits.tree.readers + 1 : (audience?.slots.length ?? 0);
  const around = encode(pack(path)).length + slotCount * slotBytes + frameBytes;
  return Math.min(inlineBytes, entryBytes - around);
}

export function sealEntry(
  { runtime, valueKey }: Tree,
  key: string,
  path: Path,
  fields: Body,
  audience?: Audience,
): Pick<Entry, 'address' | 'data'> {
  const address = fromHex(key);
  const encrypt = (
    secret: Uint8Array,
    plain: object,
    lengthFor: typeof paddedLength,
  ): Uint8Array => {
    const padded = encodePadded((pad) => ({ ...plain, pad }), lengthFor);
    return box(runtime.suites.vld0, runtime, secret, padded, address);
  };
  // Anyone with the user's ID opens the envelope, so a value for chosen readers has its padding inside.
  const forReaders = ({ nonce, slots: all, secret }: Audience): object => {
    const outer = { path: pack(path), readers: { nonce, slots: all } };
    const around = encode(outer).length + sealedFrameBytes;
    const lengthFor = (shortest: number): number => paddedLength(shortest + around) - around;
    return { ...outer, sealed: encrypt(secret, fields, lengthFor) };
  };
  const plain = audience ? forReaders(audience) : { path: pack(path), ...fields };
  const boxed = encrypt(valueKey, plain, paddedLength);
  return { address, data: concat(Uint8Array.of(formatVersion), boxed) };
}

// The data of a subkey or a letter. Its first byte tells whether the rest is encrypted.
import { VoileError } from '../../api/errors.js';
import { box, unbox } from '../crypto/box.js';
import { concat, noBytes, utf8 } from '../crypto/bytes.js';
import { idBytes, type PublicKey } from '../crypto/ids.js';
import type { Signer } from '../crypto/suite.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Entry } from '../wire/records.js';
import type { RecordKey } from './record-key.js';

const formats = { plain: 0, encrypted: 1 } as const;

export function sealValue(
  runtime: Runtime,
  { id, suite, secret }: RecordKey,
  address: Uint8Array,
  value: Uint8Array,
): Uint8Array {
  if (!secret) return concat(Uint8Array.of(formats.plain), value);
  return concat(
    Uint8Array.of(formats.encrypted),
    box(suite, runtime, secret, value, concat(utf8(id), address)),
  );
}

/** Gives `undefined` unless the key opens it. */
export function openValue(
  { id, suite, secret }: RecordKey,
  { address, data }: Pick<Entry, 'address' | 'data'>,
): Uint8Array | undefined {
  if (data[0] === formats.plain) return data.slice(1);
  if (data[0] !== formats.encrypted || !secret) return undefined;
  return unbox(suite, secret, data.subarray(1), concat(utf8(id), address));
}

/** All who may post have the secret, so a letter is also encrypted to the owner. */
export function sealLetter(
  runtime: Runtime,
  key: RecordKey,
  owner: PublicKey,
  letter: Uint8Array,
): Uint8Array {
  const inner = sealValue(runtime, key, noBytes, letter);
  if (!key.secret) return inner;
  const sealed = key.suite.seal(idBytes(owner), inner, utf8(key.id));
  if (sealed) return concat(Uint8Array.of(formats.encrypted), sealed);
  throw new VoileError('bad-data', "The inbox's owner has no key to encrypt to");
}

/** In an inbox with a secret, a letter from someone without it is none. */
export function openLetter(
  key: RecordKey,
  owner: Signer | undefined,
  data: Uint8Array,
): Uint8Array | undefined {
  if (!key.secret) return openValue(key, { address: noBytes, data });
  const inner = owner && key.suite.unseal(owner.secretKey, data.subarray(1), utf8(key.id));
  return inner?.[0] === formats.encrypted
    ? openValue(key, { address: noBytes, data: inner })
    : undefined;
}

// A service's address and secret key, and the keys of its record that follow from them.
//   <base32 of public key, checksum, version>.voile   a host name, so it fits URLs, ssh and git
//   voile:service-key:1:VLD0:<seed>:<public key>      the second part shows a mistyped first
import { base32nopad } from '@scure/base';
import { checkString, invalid } from '../../../api/arguments.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { compareBytes, concat } from '../../base/crypto/bytes.js';
import { formatKeys, keyBytes, parseKeys, toId, type PublicKey } from '../../base/crypto/ids.js';
import { labelled } from '../../base/crypto/peer-identity.js';
import type { Primitives } from '../../base/crypto/primitives.js';
import type { Signer } from '../../base/crypto/suite.js';
import { deriveKey } from '../../base/crypto/vld0.js';
import { blindPublicKey, blindSigningKey } from './key-blinding.js';

const version = 1;
const checksumBytes = 4;
const suffix = '.voile';

/** What anyone who has the address knows. */
export interface ServiceKeys {
  address: string;
  /** The blinded key, which owns the service's record. It is all that holders see. */
  owner: PublicKey;
  readSecret: Uint8Array;
}

export interface ServiceSecrets extends ServiceKeys {
  seed: Uint8Array;
  signer: Pick<Signer, 'sign'>;
}

export function secretsOf(primitives: Primitives, seed: Uint8Array): ServiceSecrets {
  const { publicKey } = primitives.signingKey(seed);
  const blinded = blindSigningKey(seed, blindOf(publicKey));
  const signer: ServiceSecrets['signer'] = {
    sign: (purpose, message) => blinded.sign(labelled(purpose, message)),
  };
  return { ...keysWith(publicKey, blinded.publicKey), seed, signer };
}

/** Takes a few milliseconds, so callers keep the result. */
export function keysOf(publicKey: Uint8Array): ServiceKeys {
  const blinded = blindPublicKey(publicKey, blindOf(publicKey));
  if (!blinded) throw invalid('address', 'no service can have it. Ask for the address again');
  return keysWith(publicKey, blinded);
}

/** Gives an address's public key. The text lets anyone connect, so errors do not quote it. */
export function parseAddress(value: unknown): Uint8Array {
  const text = checkString('address', value).trim().toUpperCase();
  if (!text.endsWith(suffix.toUpperCase())) {
    throw invalid('address', `a service's address is 60 letters and digits, and "${suffix}"`);
  }
  const bytes = unlessRefused(() => base32nopad.decode(text.slice(0, -suffix.length)));
  const publicKey = bytes?.subarray(0, keyBytes);
  const given = bytes?.at(-1);
  if (!bytes || compareBytes(bytes, addressBytes(publicKey!, given ?? version)) !== 0) {
    throw invalid('address', 'its checksum is wrong, so it was mistyped or cut short');
  }
  if (publicKey!.length !== keyBytes || given !== version) {
    throw invalid('address', `its version is not ${version}. Upgrade Voile to use it`);
  }
  return publicKey!;
}

export function formatServiceKey(primitives: Primitives, seed: Uint8Array): string {
  return `voile:service-key:1:${formatKeys(seed, primitives.signingKey(seed).publicKey)}`;
}

export function parseServiceKey(primitives: Primitives, value: unknown): Uint8Array {
  const text = checkString('key', value).trim();
  const [, given, keys] = /^voile:service-key:([^:]*):(.*)$/s.exec(text) ?? [];
  if (keys === undefined) throw invalid('key', 'it must start with "voile:service-key:"');
  if (given !== '1') throw invalid('key', 'its version is not 1. Upgrade Voile to use it');
  const [seed] = parseKeys('key', keys, 2);
  if (formatServiceKey(primitives, seed!) === text) return seed!;
  throw invalid('key', 'its two parts do not match, so it was mistyped');
}

function keysWith(publicKey: Uint8Array, blinded: Uint8Array): ServiceKeys {
  return {
    address: base32nopad.encode(addressBytes(publicKey, version)).toLowerCase() + suffix,
    owner: toId(blinded),
    readSecret: deriveKey('service read secret', publicKey),
  };
}

function blindOf(publicKey: Uint8Array): Uint8Array {
  return deriveKey('service blind', publicKey);
}

function addressBytes(publicKey: Uint8Array, ofVersion: number): Uint8Array {
  const last = Uint8Array.of(ofVersion);
  const checksum = deriveKey('service checksum', publicKey, last).subarray(0, checksumBytes);
  return concat(publicKey, checksum, last);
}

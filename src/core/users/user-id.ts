// A user is one secret seed. From it come the key that owns the user's tree and the secret that
// encrypts it. The user's ID is the public key and that secret: holders see only the first.
import { entropyToMnemonic, mnemonicToEntropy } from '@scure/bip39';
import { wordlist } from '@scure/bip39/wordlists/english.js';
import { checkString, invalid } from '../../api/arguments.js';
import { Identity } from '../crypto/identity.js';
import {
  formatKeys,
  idBytes,
  keyBytes,
  parseKeys,
  toId,
  type Id,
  type PublicKey,
} from '../crypto/ids.js';
import { unlessRefused, type Primitives } from '../crypto/primitives.js';
import { deriveKey } from '../crypto/vld0.js';

export type UserId = Id<'user'>;

export interface UserKeys {
  id: UserId;
  owner: PublicKey;
  readSecret: Uint8Array;
}

export interface Account extends UserKeys {
  seed: Uint8Array;
  identity: Identity<'key'>;
}

const phraseLength = 24;

// A seed starts with 11 bits that make the first word of its phrase "sail", and 5 for its format.
// So a phrase names its suite, and a wallet's 24 words are not taken for one.
const firstWord = 'sail';
const seedFormat = 1;

export function newSeed(random: (length: number) => Uint8Array): Uint8Array {
  const seed = random(keyBytes);
  new DataView(seed.buffer, seed.byteOffset).setUint16(
    0,
    (wordlist.indexOf(firstWord) << 5) | seedFormat,
  );
  return seed;
}

export function accountOf(primitives: Primitives, seed: Uint8Array): Account {
  const identity = new Identity<'key'>(primitives, deriveKey('user key', seed));
  const readSecret = deriveKey('user read secret', seed);
  const id = formatKeys(idBytes(identity.id), readSecret) as UserId;
  return { id, owner: identity.id, readSecret, seed, identity };
}

export function parseUserId(value: unknown): UserKeys {
  const [owner, readSecret] = parseKeys('user ID', value, 2);
  return { id: value as UserId, owner: toId(owner!), readSecret: readSecret! };
}

export function formatPhrase(seed: Uint8Array): string {
  return entropyToMnemonic(seed, wordlist);
}

/** Errors give the place of a wrong word, never the word. */
export function parsePhrase(value: unknown): Uint8Array {
  const words = checkString('phrase', value).toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length !== phraseLength) {
    throw invalid('phrase', `expected ${phraseLength} words, got ${words.length}`);
  }
  const unknown = words.findIndex((word) => !wordlist.includes(word));
  if (unknown >= 0) throw invalid('phrase', `word ${unknown + 1} is not in the word list`);
  const seed = unlessRefused(() => mnemonicToEntropy(words.join(' '), wordlist));
  if (!seed) throw invalid('phrase', 'its checksum fails, so a word is wrong or out of place');
  if (words[0] !== firstWord) {
    throw invalid('phrase', `it is not Voile's, whose first word is "${firstWord}"`);
  }
  if (seed[1]! % 32 !== seedFormat) {
    throw invalid('phrase', 'it is of a later format. Upgrade Voile');
  }
  return seed;
}

// The Noise protocol framework (revision 34) over 25519, ChaChaPoly and SHA256, for the three
// patterns that Voile uses: XX for links, NK inside circuits, and N for sealed data. The `hfs`
// patterns are those of Noise's extension for hybrid forward secrecy, with ML-KEM-768: their keys
// stay secret as long as either X25519 or the KEM holds.
import { awaited, run, type Eventually, type Steps } from '../../../common/eventually.js';
import { concat, counterNonce, noBytes, utf8 } from './bytes.js';
import { keyBytes } from './ids.js';
import { kemSizes, type KemKey } from './kem.js';
import { tagBytes, type ExchangeKey, type Primitives } from './primitives.js';

/** The tokens that put a field into a message, and its length before encryption. */
const fieldBytes = { e: keyBytes, s: keyBytes, e1: kemSizes.publicKey, ekem1: kemSizes.ciphertext };
type Field = keyof typeof fieldBytes;
type Token = Field | 'ee' | 'es' | 'se';
type Pattern = 'N' | 'NK' | 'NKhfs' | 'XX' | 'XXhfs';

function isField(token: Token): token is Field {
  return token in fieldBytes;
}

const patterns: Record<Pattern, { responderKnown: boolean; messages: Token[][] }> = {
  N: { responderKnown: true, messages: [['e', 'es']] },
  NK: {
    responderKnown: true,
    messages: [
      ['e', 'es'],
      ['e', 'ee'],
    ],
  },
  NKhfs: {
    responderKnown: true,
    messages: [
      ['e', 'es', 'e1'],
      ['e', 'ee', 'ekem1'],
    ],
  },
  XX: { responderKnown: false, messages: [['e'], ['e', 'ee', 's', 'es'], ['s', 'se']] },
  XXhfs: {
    responderKnown: false,
    messages: [
      ['e', 'e1'],
      ['e', 'ee', 'ekem1', 's', 'es'],
      ['s', 'se'],
    ],
  },
};

/** What a message of N or NK adds to its payload: an ephemeral key and a tag. */
export const handshakeOverhead = keyBytes + tagBytes;

/** One direction of a session. Its counter makes a replayed or reordered message fail. */
class Cipher {
  readonly #primitives: Primitives;
  readonly #key: Uint8Array;
  #counter = 0;

  constructor(primitives: Primitives, key: Uint8Array) {
    this.#primitives = primitives;
    this.#key = key;
  }

  /** With `spent`, the result may overwrite `data`: see `Primitives`. */
  encrypt(data: Uint8Array, header?: Uint8Array, spent?: boolean): Uint8Array {
    return this.#primitives.encrypt(this.#key, counterNonce(this.#counter++), data, header, spent);
  }

  decrypt(data: Uint8Array, header?: Uint8Array, spent?: boolean): Uint8Array | undefined {
    const nonce = counterNonce(this.#counter);
    const plain = this.#primitives.decrypt(this.#key, nonce, data, header, spent);
    if (plain) this.#counter++;
    return plain;
  }
}

export interface Ciphers {
  send: Cipher;
  receive: Cipher;
}

export interface HandshakeOptions {
  pattern: Pattern;
  initiator: boolean;
  prologue: Uint8Array;
  /** Gives the secrets of the ephemeral keys. */
  random: (length: number) => Uint8Array;
  localStatic?: ExchangeKey;
  remoteStatic?: Uint8Array;
}

/**
 * One side of a Noise handshake. `write` and `read` give `undefined` on bad input, after which the
 * handshake cannot be used. They give a promise only where the host's KEM does.
 */
export class Handshake {
  readonly #primitives: Primitives;
  readonly #options: HandshakeOptions;
  #chainingKey: Uint8Array;
  #cipher: Cipher | undefined;
  #ephemeral: ExchangeKey | undefined;
  #remoteEphemeral: Uint8Array | undefined;
  #kemKey: KemKey | undefined;
  #remoteKemKey: Uint8Array | undefined;
  #step = 0;
  remoteStatic: Uint8Array | undefined;
  hash: Uint8Array;

  constructor(primitives: Primitives, options: HandshakeOptions) {
    this.#primitives = primitives;
    this.#options = options;
    this.remoteStatic = options.remoteStatic;
    const exchange = options.pattern.endsWith('hfs') ? '25519+MLKEM768' : '25519';
    const name = utf8(`Noise_${options.pattern}_${exchange}_ChaChaPoly_SHA256`);
    this.hash = new Uint8Array(32);
    this.hash.set(name.length > 32 ? primitives.sha256(name) : name);
    this.#chainingKey = this.hash;
    this.#mixHash(options.prologue);
    if (patterns[options.pattern].responderKnown) {
      this.#mixHash(options.initiator ? options.remoteStatic! : options.localStatic!.publicKey);
    }
  }

  get done(): boolean {
    return this.#step === patterns[this.#options.pattern].messages.length;
  }

  /** What the next message will add to its payload. */
  get nextOverhead(): number {
    let hasKey = !!this.#cipher;
    let bytes = 0;
    for (const token of patterns[this.#options.pattern].messages[this.#step]!) {
      if (isField(token)) bytes += fieldLength(token, hasKey);
      else hasKey = true;
    }
    return bytes + (hasKey ? tagBytes : 0);
  }

  write(payload: Uint8Array): Eventually<Uint8Array | undefined> {
    return run(this.#write(payload));
  }

  read(message: Uint8Array): Eventually<Uint8Array | undefined> {
    return run(this.#read(message));
  }

  *#write(payload: Uint8Array): Steps<Uint8Array | undefined> {
    const parts: Uint8Array[] = [];
    for (const token of this.#nextTokens()) {
      const part = isField(token)
        ? yield* this.#writeField(token)
        : this.#mixAgreement(token) && noBytes;
      if (!part) return undefined;
      parts.push(part);
    }
    return concat(...parts, this.#encryptAndHash(payload));
  }

  *#read(message: Uint8Array): Steps<Uint8Array | undefined> {
    let rest = message;
    for (const token of this.#nextTokens()) {
      if (!isField(token)) {
        if (!this.#mixAgreement(token)) return undefined;
        continue;
      }
      const length = fieldLength(token, !!this.#cipher);
      if (rest.length < length) return undefined;
      if (!(yield* this.#readField(token, rest.slice(0, length)))) return undefined;
      rest = rest.subarray(length);
    }
    return this.#decryptAndHash(rest);
  }

  split(): Ciphers {
    const [first, second] = hkdf(this.#primitives, this.#chainingKey, noBytes);
    const [send, receive] = this.#options.initiator ? [first, second] : [second, first];
    return {
      send: new Cipher(this.#primitives, send),
      receive: new Cipher(this.#primitives, receive),
    };
  }

  #nextTokens(): Token[] {
    return patterns[this.#options.pattern].messages[this.#step++]!;
  }

  *#writeField(token: Field): Steps<Uint8Array | undefined> {
    const { random, localStatic } = this.#options;
    const { kem } = this.#primitives;
    switch (token) {
      case 'e':
        this.#ephemeral = this.#primitives.exchangeKey(random(keyBytes));
        this.#mixHash(this.#ephemeral.publicKey);
        return this.#ephemeral.publicKey;
      case 's':
        return this.#encryptAndHash(localStatic!.publicKey);
      case 'e1':
        this.#kemKey = yield* awaited(kem.keyPair(random(kemSizes.seed)));
        return this.#encryptAndHash(this.#kemKey.publicKey);
      case 'ekem1': {
        const message = random(kemSizes.message);
        const encapsulated = yield* awaited(kem.encapsulate(this.#remoteKemKey!, message));
        if (!encapsulated) return undefined;
        const field = this.#encryptAndHash(encapsulated.cipherText);
        this.#mixKey(encapsulated.sharedSecret);
        return field;
      }
    }
  }

  *#readField(token: Field, field: Uint8Array): Steps<boolean> {
    if (token === 'e') {
      this.#remoteEphemeral = field;
      this.#mixHash(field);
      return true;
    }
    const plain = this.#decryptAndHash(field);
    if (!plain) return false;
    if (token === 's') this.remoteStatic = plain;
    else if (token === 'e1') this.#remoteKemKey = plain;
    else this.#mixKey(yield* awaited(this.#kemKey!.decapsulate(plain)));
    return true;
  }

  #mixAgreement(token: 'ee' | 'es' | 'se'): boolean {
    // A token names the initiator's key first.
    const [ours, theirs] = this.#options.initiator ? [token[0], token[1]] : [token[1], token[0]];
    const local = ours === 'e' ? this.#ephemeral : this.#options.localStatic;
    const remote = theirs === 'e' ? this.#remoteEphemeral : this.remoteStatic;
    const shared = local!.agree(remote!);
    if (shared) this.#mixKey(shared);
    return !!shared;
  }

  #mixKey(shared: Uint8Array): void {
    const [chainingKey, key] = hkdf(this.#primitives, this.#chainingKey, shared);
    this.#chainingKey = chainingKey;
    this.#cipher = new Cipher(this.#primitives, key);
  }

  #mixHash(data: Uint8Array): void {
    this.hash = this.#primitives.sha256(concat(this.hash, data));
  }

  #encryptAndHash(plain: Uint8Array): Uint8Array {
    const data = this.#cipher ? this.#cipher.encrypt(plain, this.hash) : plain;
    this.#mixHash(data);
    return data;
  }

  #decryptAndHash(data: Uint8Array): Uint8Array | undefined {
    const plain = this.#cipher ? this.#cipher.decrypt(data, this.hash) : data;
    this.#mixHash(data);
    return plain;
  }
}

type OneWay = Pick<HandshakeOptions, 'prologue' | 'random'>;

/** Seals data to a static key, as the one message of N. That has no KEM, and so never waits. */
export function sealOneWay(
  primitives: Primitives,
  options: OneWay & { remoteStatic: Uint8Array },
  data: Uint8Array,
): Uint8Array | undefined {
  const handshake = new Handshake(primitives, { ...options, pattern: 'N', initiator: true });
  return handshake.write(data) as Uint8Array | undefined;
}

export function openOneWay(
  primitives: Primitives,
  options: OneWay & { localStatic: ExchangeKey },
  sealed: Uint8Array,
): Uint8Array | undefined {
  const handshake = new Handshake(primitives, { ...options, pattern: 'N', initiator: false });
  return handshake.read(sealed) as Uint8Array | undefined;
}

/** Once there is a key, every field but the ephemeral X25519 key is encrypted. */
function fieldLength(token: Field, hasKey: boolean): number {
  return fieldBytes[token] + (hasKey && token !== 'e' ? tagBytes : 0);
}

function hkdf(
  primitives: Primitives,
  chainingKey: Uint8Array,
  material: Uint8Array,
): [Uint8Array, Uint8Array] {
  const key = primitives.hmac(chainingKey, material);
  const first = primitives.hmac(key, Uint8Array.of(1));
  return [first, primitives.hmac(key, concat(first, Uint8Array.of(2)))];
}

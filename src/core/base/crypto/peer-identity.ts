import { concat, utf8 } from './bytes.js';
import { idBytes, toId, type Id } from './ids.js';
import type { ExchangeKey, Primitives, SigningKey } from './primitives.js';
import { exchangeSecret } from './vld0.js';

/**
 * What a signature is for. The purpose is signed too, so that one kind never passes as another.
 * These strings are part of the protocol: `turn` is for a writer's lease, and `twin` for the proof
 * of a duplicate identity.
 */
export type Purpose =
  | 'dial info'
  | 'supplier record'
  | 'entry'
  | 'lock'
  | 'turn'
  | 'watch'
  | 'twin'
  | 'log admission'
  | 'log user'
  | 'room'
  | 'room signal'
  | 'service user'
  | 'relay list';

export const signatureBytes = 64;

/** The key pair of a peer, a user or a private route. */
export class PeerIdentity<Kind extends string> {
  readonly id: Id<Kind>;
  readonly #primitives: Primitives;
  readonly #seed: Uint8Array;
  readonly #signing: SigningKey;
  #exchange: ExchangeKey | undefined;

  constructor(primitives: Primitives, seed: Uint8Array) {
    this.#primitives = primitives;
    this.#seed = seed;
    this.#signing = primitives.signingKey(seed);
    this.id = toId(this.#signing.publicKey);
  }

  /** The key pair in X25519 form, which is the static key in Noise. */
  get exchangeKey(): ExchangeKey {
    return (this.#exchange ??= this.#primitives.exchangeKey(exchangeSecret(this.#seed)));
  }

  sign(purpose: Purpose, message: Uint8Array): Uint8Array {
    return this.#signing.sign(labelled(purpose, message));
  }
}

export function isSignedBy(
  primitives: Primitives,
  signer: Id,
  purpose: Purpose,
  message: Uint8Array,
  signature: Uint8Array,
): boolean {
  return primitives.verify(idBytes(signer), labelled(purpose, message), signature);
}

export function labelled(purpose: Purpose, message: Uint8Array): Uint8Array {
  return concat(utf8(`voile 1 ${purpose}\0`), message);
}

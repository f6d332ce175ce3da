// Checks many signatures with WebCrypto, which is about twenty times as fast as noble, and works
// beside the worker's thread. It is asynchronous, so it serves only for whole pages of entries.
import type { Primitives } from '../src/core/base/crypto/primitives.js';
import {
  cofactorProbe,
  isStrictPoint,
  isStrictSignature,
} from '../src/core/base/crypto/strict-ed25519.js';

type Verify = (message: Uint8Array, signature: Uint8Array) => Promise<boolean>;

async function verifierOf(publicKey: Uint8Array): Promise<Verify> {
  const key = await crypto.subtle.importKey('raw', publicKey.slice(), 'Ed25519', false, ['verify']);
  return (message, signature) =>
    crypto.subtle.verify('Ed25519', key, signature as BufferSource, message as BufferSource);
}

async function refusesProbe(): Promise<boolean> {
  const { publicKey, message, signature } = cofactorProbe;
  return !(await (
    await verifierOf(publicKey)
  )(message, signature));
}

let isUsable: Promise<boolean> | undefined;

export const verifyAhead: NonNullable<Primitives['verifyAhead']> = async (publicKey, signed) => {
  try {
    if (!(await (isUsable ??= refusesProbe())) || !isStrictPoint(publicKey)) return [];
    const verify = await verifierOf(publicKey);
    return await Promise.all(
      signed.map(
        async ([message, signature]) => isStrictSignature(signature) && verify(message, signature),
      ),
    );
  } catch {
    // The browser has no Ed25519, or the key is not on the curve.
    return [];
  }
};

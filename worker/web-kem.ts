// ML-KEM from the browser's WebCrypto. A browser that has none loads noble's as a part.
import { kemSizes, mlKem768, type Kem } from '../src/core/base/crypto/kem.js';
import { fromPart, onFirstUse } from '../src/common/lazy-load.js';

const name = 'ML-KEM-768';

/** What "Modern Algorithms in the Web Cryptography API" adds, and TypeScript does not know yet. */
interface ModernSubtle {
  importKey(
    format: 'raw-seed' | 'raw-public',
    bytes: Uint8Array,
    algorithm: string,
    isExtractable: boolean,
    usages: string[],
  ): Promise<CryptoKey>;
  exportKey(format: 'raw-public', key: CryptoKey): Promise<ArrayBuffer>;
  getPublicKey(key: CryptoKey, usages: string[]): Promise<CryptoKey>;
  encapsulateBits(
    algorithm: string,
    key: CryptoKey,
  ): Promise<{ ciphertext: ArrayBuffer; sharedKey: ArrayBuffer }>;
  decapsulateBits(algorithm: string, key: CryptoKey, ciphertext: Uint8Array): Promise<ArrayBuffer>;
}

const subtle = crypto.subtle as unknown as ModernSubtle;

const webKem: Kem = {
  async keyPair(seed) {
    const key = await subtle.importKey('raw-seed', seed, name, false, ['decapsulateBits']);
    const publicKey = await subtle.exportKey('raw-public', await subtle.getPublicKey(key, []));
    return {
      publicKey: new Uint8Array(publicKey),
      decapsulate: async (ciphertext) =>
        new Uint8Array(await subtle.decapsulateBits(name, key, ciphertext)),
    };
  },
  // The browser draws its own message.
  async encapsulate(publicKey) {
    const key = await subtle
      .importKey('raw-public', publicKey, name, false, ['encapsulateBits'])
      .catch(() => undefined);
    if (!key) return undefined;
    const { ciphertext, sharedKey } = await subtle.encapsulateBits(name, key);
    return { cipherText: new Uint8Array(ciphertext), sharedSecret: new Uint8Array(sharedKey) };
  },
};

export const chooseKem: () => Promise<Kem> = onFirstUse(async () => {
  try {
    await webKem.keyPair(new Uint8Array(kemSizes.seed));
    return webKem;
  } catch {
    return fromPart('kem', mlKem768);
  }
});

export const kem: Kem = {
  keyPair: async (seed) => (await chooseKem()).keyPair(seed),
  encapsulate: async (publicKey, message) => (await chooseKem()).encapsulate(publicKey, message),
};

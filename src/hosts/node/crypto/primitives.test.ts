import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { sha512 } from '@noble/hashes/sha2.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { concat } from '../../../core/base/crypto/bytes.js';
import { newPacket, noblePrimitives as noble } from '../../../core/base/crypto/primitives.js';
import { nativePrimitives as native, openSslCiphers, openSslSignatures } from './primitives.js';

const exactly = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const data = fc.uint8Array({ maxLength: 300, size: 'max' });
fc.configureGlobal({ seed: 1, numRuns: 40 });

test("the hashes equal noble's", () => {
  const long = Uint8Array.from({ length: 300_000 }, (_, index) => index % 251);
  for (const length of [
    0, 1, 1023, 1024, 1025, 4096, 4097, 5120, 16_385, 65_536, 262_144, 262_161,
  ]) {
    const [key, bytes] = [long.subarray(0, 32), long.subarray(3, 3 + length)];
    for (const input of [bytes, bytes.slice()]) {
      expect(native.hash(input)).toStrictEqual(noble.hash(input));
    }
    expect(native.sha256(bytes)).toStrictEqual(noble.sha256(bytes));
    expect(native.hmac(key, bytes)).toStrictEqual(noble.hmac(key, bytes));
  }
});

test.each([native, openSslCiphers])("the ciphers equal noble's", (ciphers) => {
  fc.assert(
    fc.property(exactly(32), exactly(12), data, data, (key, nonce, plain, header) => {
      const sealed = ciphers.encrypt(key, nonce, plain, header);
      expect(sealed).toStrictEqual(noble.encrypt(key, nonce, plain, header));
      expect(ciphers.decrypt(key, nonce, sealed, header)).toStrictEqual(plain);
      expect(ciphers.decrypt(key, nonce, sealed.subarray(1), header)).toBeUndefined();
      expect(ciphers.xor(key, nonce, plain)).toStrictEqual(noble.xor(key, nonce, plain));
    }),
  );
});

test.each([8175, 8176, 8191, 8192, 8208, 262_161])(
  "the cipher equals noble's at %i bytes",
  (length) => {
    const plain = Uint8Array.from({ length }, (_, index) => index % 251);
    const [key, nonce, header] = [plain.slice(0, 32), plain.slice(32, 44), plain.slice(44, 50)];
    const sealed = noble.encrypt(key, nonce, plain, header);
    for (const spent of [false, true]) {
      const packet = newPacket(length);
      packet.set(plain);
      expect(Buffer.compare(native.encrypt(key, nonce, packet, header, spent), sealed)).toBe(0);
      expect(Buffer.compare(native.decrypt(key, nonce, sealed.slice(), header, spent), plain)).toBe(
        0,
      );
      const altered = sealed.with(100, sealed[100] ^ 1);
      expect(native.decrypt(key, nonce, altered, header, spent)).toBeUndefined();
    }
  },
);

test("key exchange and signatures equal noble's", () => {
  fc.assert(
    fc.property(exactly(32), exactly(32), data, (secret, remote, message) => {
      const results = [native, noble, { ...noble, ...openSslSignatures }].map((primitives) => {
        const [exchange, signing] = [primitives.exchangeKey(secret), primitives.signingKey(secret)];
        const signature = signing.sign(message);
        expect(primitives.verify(signing.publicKey, message, signature)).toBe(true);
        expect(primitives.verify(remote, message, signature)).toBe(false);
        return [exchange.publicKey, exchange.agree(remote), signing.publicKey, signature];
      });
      expect(results[0]).toStrictEqual(results[1]);
      expect(results[2]).toStrictEqual(results[1]);
    }),
  );
});

test('spent data gives the same results, aligned or not, and its neighbours stay intact', () => {
  fc.assert(
    fc.property(exactly(32), exactly(12), data, fc.nat(4), (key, nonce, plain, offset) => {
      const sealed = noble.encrypt(key, nonce, plain);
      const inside = (bytes, work) => {
        const around = Uint8Array.of(...Array(offset).fill(7), ...bytes, ...Array(16).fill(7));
        const result = work(around.subarray(offset, -16)).slice();
        expect([...around.subarray(0, offset), ...around.subarray(-16)]).toEqual(
          Array(offset + 16).fill(7),
        );
        return result;
      };
      for (const primitives of [native, openSslCiphers, noble]) {
        const packet = newPacket(plain.length);
        packet.set(plain);
        expect(primitives.encrypt(key, nonce, packet, undefined, true)).toStrictEqual(sealed);
        expect(
          inside(plain, (view) => primitives.encrypt(key, nonce, view, undefined, true)),
        ).toEqual(sealed);
        expect(
          inside(sealed, (view) => primitives.decrypt(key, nonce, view, undefined, true)),
        ).toEqual(plain);
        expect(inside(plain, (view) => primitives.xor(key, nonce, view, true))).toEqual(
          noble.xor(key, nonce, plain),
        );
      }
    }),
  );
});

test('both refuse keys of low order', () => {
  const neutral = Uint8Array.of(1, ...new Uint8Array(31));
  const signatureOfAnything = Uint8Array.of(...neutral, ...new Uint8Array(32));
  for (const primitives of [native, { ...native, ...openSslSignatures }, noble]) {
    expect(primitives.verify(neutral, neutral, signatureOfAnything)).toBe(false);
    expect(primitives.exchangeKey(neutral).agree(new Uint8Array(32))).toBeUndefined();
  }
});

test('both judge alike the signatures that only a dishonest signer makes', () => {
  const { Point } = ed25519;
  const message = Uint8Array.of(1, 2, 3);
  const twists = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex));
  const verdicts = new Set();
  for (const keyTwist of twists) {
    for (const twist of twists) {
      const key = Point.BASE.multiply(5n).add(keyTwist).toBytes();
      const commitment = Point.BASE.multiply(7n).add(twist).toBytes();
      const challenge = bytesToNumberLE(sha512(concat(commitment, key, message)));
      const response = Point.Fn.create(7n + 5n * challenge);
      for (const spelling of [response, response + Point.Fn.ORDER]) {
        const signature = concat(commitment, numberToBytesLE(spelling, 32));
        const verdict = native.verify(key, message, signature);
        expect(noble.verify(key, message, signature)).toBe(verdict);
        expect(openSslSignatures.verify(key, message, signature)).toBe(verdict);
        verdicts.add(verdict);
      }
    }
  }
  expect(verdicts.size).toBe(2);
});

test('a signature whose R has small order is refused, as libsodium and newer OpenSSL refuse it', () => {
  const { Point } = ed25519;
  const twists = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex));
  const verdicts = { native: 0, openSsl: 0, noble: 0 };
  for (const keyTwist of twists) {
    const key = Point.BASE.multiply(5n).add(keyTwist).toBytes();
    for (const twist of twists) {
      for (let count = 0; count < 4; count++) {
        const [commitment, message] = [twist.toBytes(), Uint8Array.of(count)];
        const challenge = bytesToNumberLE(sha512(concat(commitment, key, message)));
        const signature = concat(commitment, numberToBytesLE(Point.Fn.create(5n * challenge), 32));
        verdicts.native += Number(native.verify(key, message, signature));
        verdicts.openSsl += Number(openSslSignatures.verify(key, message, signature));
        verdicts.noble += Number(noble.verify(key, message, signature));
      }
    }
  }
  expect(verdicts).toEqual({ native: 0, openSsl: 0, noble: 0 });
});

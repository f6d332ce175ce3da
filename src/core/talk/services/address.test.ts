import { expect, test } from 'vitest';
import { nativePrimitives } from '../../../hosts/node/crypto/primitives.js';
import { idBytes } from '../../base/crypto/ids.js';
import { isSignedBy, PeerIdentity } from '../../base/crypto/peer-identity.js';
import { hash } from '../../base/crypto/vld0.js';
import { formatServiceKey, keysOf, parseAddress, parseServiceKey, secretsOf } from './address.js';

const seed = hash(Uint8Array.of(1));
const secrets = secretsOf(nativePrimitives, seed);

test('the address gives the blinded key, for which only the seed signs', () => {
  const publicKey = parseAddress(secrets.address);
  expect(secrets).toMatchObject(keysOf(publicKey));
  expect(idBytes(secrets.owner)).not.toEqual(publicKey);
  const message = Uint8Array.of(1, 2, 3);
  const isOwners = (signer) =>
    isSignedBy(nativePrimitives, secrets.owner, 'entry', message, signer.sign('entry', message));
  expect(isOwners(secrets.signer)).toBe(true);
  expect(isOwners(new PeerIdentity(nativePrimitives, seed))).toBe(false);
  expect(isOwners(secretsOf(nativePrimitives, publicKey).signer)).toBe(false);
});

test("a name's address never changes, since people have it written down", () => {
  expect([secrets.address, secrets.owner]).toMatchInlineSnapshot(`
    [
      "mangufwcxsppobjjy4kty4yqj7huayrbxunkvbgkx2rtckj4zux5wv3vnyaq.voile",
      "VLD0:jFO_3z3wYGPLxh7cH0LE36L3zeCA8y_6t0NhpQTYMvw",
    ]
  `);
});

test('every change of one character in an address or a key is refused', () => {
  const key = formatServiceKey(nativePrimitives, seed);
  expect(parseServiceKey(nativePrimitives, key)).toEqual(seed);
  for (const [text, parse] of [
    [secrets.address, parseAddress],
    [key, (given) => parseServiceKey(nativePrimitives, given)],
  ]) {
    for (let at = 0; at < text.length; at++) {
      for (const letter of ['', 'q', '2'].filter((each) => each !== text[at])) {
        expect(() => parse(text.slice(0, at) + letter + text.slice(at + 1))).toThrow(/^Invalid/);
      }
    }
  }
});

test('a public key of small order, for which anyone could sign, is refused', () => {
  expect(() => keysOf(new Uint8Array(32).fill(1, 0, 1))).toThrow(/no service can have it/);
});

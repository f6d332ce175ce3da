// A guard hands a private route's circuits to the receiver only against a token, the slot's `pass`,
// which only those two can compute. Otherwise anyone could ask each relay to forward to a peer, and
// so list that peer's guards.
import { equalBytes } from '@noble/ciphers/utils.js';
import type { PeerIdentity } from '../../../base/crypto/peer-identity.js';
import { idBytes, type PeerId } from '../../../base/crypto/ids.js';
import { deriveKey, exchangePublicKey } from '../../../base/crypto/vld0.js';

export function makePass(
  own: PeerIdentity<'peer'>,
  other: PeerId,
  secret: Uint8Array,
): Uint8Array | undefined {
  const remote = exchangePublicKey(idBytes(other));
  const shared = remote && own.exchangeKey.agree(remote);
  return shared && deriveKey('pass', shared, secret);
}

export function isValidPass(
  own: PeerIdentity<'peer'>,
  other: PeerId,
  secret: Uint8Array,
  pass: Uint8Array,
): boolean {
  const expected = makePass(own, other, secret);
  return !!expected && equalBytes(expected, pass);
}

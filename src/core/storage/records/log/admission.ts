// Who may write in a log. Its owner is an admission key that all its writers have. Each signs with
// a key of its own, so that none can write in another's name, and shows that the admission key has
// signed that key.
import { concat, toHex } from '../../../base/crypto/bytes.js';
import { keyBytes, toId, type PublicKey } from '../../../base/crypto/ids.js';
import { signatureBytes, type Purpose } from '../../../base/crypto/peer-identity.js';
import type { Signer, Suites } from '../../../base/crypto/suite.js';
import { limits } from '../../../base/limits.js';
import { Recent } from '../../../../common/recent.js';

/** A member's key, the admission key's signature on it, and the member's own signature. */
export const memberSignatureBytes = keyBytes + 2 * signatureBytes;

export type MemberSigner = Pick<Signer, 'id' | 'sign'>;

/** Admissions that were found good. A writer sends the same one with each entry. */
const verified = new Recent<string, true>(limits.logs.rememberedAdmissions);

export function admit(admissionKey: Signer, member: Signer, publicKey: Uint8Array): MemberSigner {
  const admission = admissionKey.sign('log admission', publicKey);
  return {
    id: member.id,
    sign: (purpose, message) => concat(publicKey, admission, member.sign(purpose, message)),
  };
}

/** The member who made a signature, if it is good and `owner` has admitted that member. */
export function admittedSigner(
  suites: Suites,
  owner: PublicKey,
  purpose: Purpose,
  message: Uint8Array,
  signature: Uint8Array,
): PublicKey | undefined {
  if (signature.length !== memberSignatureBytes) return undefined;
  const publicKey = signature.subarray(0, keyBytes);
  const name = owner + toHex(signature.subarray(0, -signatureBytes));
  if (!verified.get(name)) {
    const admission = signature.subarray(keyBytes, -signatureBytes);
    if (!suites.isSignedBy(owner, 'log admission', publicKey, admission)) return undefined;
    verified.set(name, true);
  }
  const member = toId<'key'>(publicKey);
  const own = signature.subarray(-signatureBytes);
  return suites.isSignedBy(member, purpose, message, own) ? member : undefined;
}

// Shows a service that a stream's client is a user. A proof is good for one stream at one instance.
import { formatKeys, idBytes, toId } from '../../base/crypto/ids.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import type { StreamRequest } from '../../base/wire/operations.js';
import type { Account, UserId } from '../../identity/user-id.js';

type Opening = StreamRequest<'connect_service'>;
type Proof = NonNullable<Opening['user']>;
type Purpose = Pick<Opening, 'instance' | 'id'>;

export function proveUser(
  { owner, readSecret, signer }: Account,
  address: string,
  purpose: Purpose,
): Proof {
  const signature = signer.sign('service user', signedBytes(address, purpose, readSecret));
  return [idBytes(owner), readSecret, signature];
}

/** Gives `undefined` for a proof that is forged. */
export function provenUser(
  runtime: Runtime,
  [key, readSecret, signature]: Proof,
  address: string,
  purpose: Purpose,
): UserId | undefined {
  const bytes = signedBytes(address, purpose, readSecret);
  const isSigned = runtime.suites.isSignedBy(toId(key), 'service user', bytes, signature);
  return isSigned ? (formatKeys(key, readSecret) as UserId) : undefined;
}

function signedBytes(
  address: string,
  { instance, id }: Purpose,
  readSecret: Uint8Array,
): Uint8Array {
  return encode([address, instance, id, readSecret]);
}

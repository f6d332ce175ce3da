// How a writer proves to a holder that it may write a record, without writing to it.
import type { PeerId } from '../../base/crypto/ids.js';
import type { Signer, Suites } from '../../base/crypto/suite.js';
import { encode } from '../../base/wire/cbor.js';
import type { Proof } from '../../base/wire/records.js';
import type { RecordName } from './entry.js';
import { isWriter } from './schema.js';

/**
 * What a writer signs as its proof. It names one holder, so that holder cannot replay it to
 * another.
 */
export interface Claim {
  /** `turn` is the protocol's name for a writer's lease. */
  purpose: 'lock' | 'turn' | 'watch' | 'room';
  holder: PeerId;
  lock?: Uint8Array;
}

export function prove(signer: Signer, record: RecordName, claim: Claim): Proof {
  return { writer: signer.id, signature: signer.sign(claim.purpose, claimBytes(record, claim)) };
}

export function isProven(suites: Suites, record: RecordName, claim: Claim, proof: Proof): boolean {
  return (
    isWriter(record.descriptor, proof.writer) &&
    suites.isSignedBy(proof.writer, claim.purpose, claimBytes(record, claim), proof.signature)
  );
}

function claimBytes(record: RecordName, { holder, lock }: Claim): Uint8Array {
  return encode([record.id, holder, lock ?? null]);
}

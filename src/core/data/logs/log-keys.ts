// The keys of one log, as one storage has them, and the payloads that they encrypt.
import * as v from 'valibot';
import type { Value } from '../../../api/key-value.js';
import { box, unbox } from '../../base/crypto/box.js';
import { formatKeys, idBytes, keyBytes, toId, type PublicKey } from '../../base/crypto/ids.js';
import { signatureBytes } from '../../base/crypto/peer-identity.js';
import { Signer } from '../../base/crypto/suite.js';
import { tagBytes } from '../../base/crypto/primitives.js';
import { deriveKey, nonceBytes } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { bytesOf, bytesUpTo, decode, encode, listOf } from '../../base/wire/cbor.js';
import { decodeValue } from '../../base/wire/decode-value.js';
import { encodePadded, sizeClassOf } from '../../base/wire/padding.js';
import type { Account, UserId } from '../../identity/user-id.js';
import { nameOf, type RecordName } from '../../storage/records/entry.js';
import { admit, type MemberSigner } from '../../storage/records/log/admission.js';
import { Recent } from '../../../common/recent.js';

/** What a room's link holds. One that cannot write lacks the admission key's secret half. */
export interface LogSecrets {
  owner: PublicKey;
  readSecret: Uint8Array;
  admissionKey?: Signer;
}

/** A user's ID, in its two parts, and that user's signature on a member's key. */
const userClaim = v.strictTuple([bytesOf(keyBytes), bytesOf(keyBytes), bytesOf(signatureBytes)]);
export type UserClaim = v.InferOutput<typeof userClaim>;

/** Encoded values, and the user in whose name their member gave them. */
export const batch = v.strictTuple([
  v.nullable(userClaim),
  listOf(bytesUpTo(Infinity), limits.logs.batchValues),
]);
export type Batch = v.InferOutput<typeof batch>;

/** In an entry, a pad follows the items of the batch. */
const paddedBatch = v.tuple(batch.items);
const boxBytes = nonceBytes + tagBytes;

/** A value, and who gave it. */
export interface Attributed {
  value: Value;
  member: PublicKey;
  user?: UserId;
}

export function recordOfLog(runtime: Runtime, { owner }: LogSecrets): RecordName {
  return nameOf(runtime.suites.vld0, { owner, schema: { kind: 'LOG' } });
}

export class LogKeys {
  readonly record: RecordName;
  /** This storage's key in the log. No two logs can tell that theirs belong together. */
  readonly member: Signer;
  /** Both are set once a link that can write has been given. */
  admissionKey: Signer | undefined;
  signer: MemberSigner | undefined;
  readonly #runtime: Runtime;
  readonly #readSecret: Uint8Array;
  readonly #contentKey: Uint8Array;
  readonly #verifiedUsers = new Recent<string, true>(limits.logs.writers);

  /** `seed` is the storage's own secret. */
  constructor(runtime: Runtime, secrets: LogSecrets, seed: Uint8Array) {
    this.#runtime = runtime;
    this.record = recordOfLog(runtime, secrets);
    const memberSecret = deriveKey('log member key', seed, idBytes(this.record.id));
    this.member = new Signer(runtime.suites.vld0, memberSecret);
    this.#readSecret = secrets.readSecret;
    this.#contentKey = this.derive('log content key');
    this.unlock(secrets);
  }

  /** Takes the right to write from a link that has it. */
  unlock({ admissionKey }: LogSecrets): void {
    if (!admissionKey || this.signer) return;
    this.admissionKey = admissionKey;
    this.signer = admit(admissionKey, this.member, idBytes(this.member.id));
  }

  /** A secret that all who can read the log share. */
  derive(purpose: string, ...material: Uint8Array[]): Uint8Array {
    return deriveKey(purpose, this.#readSecret, ...material);
  }

  seal(content: Batch): Uint8Array {
    const header = idBytes(this.member.id);
    const padded = encodePadded(
      (pad) => [...content, pad],
      (shortest) => sizeClassOf(shortest + boxBytes) - boxBytes,
    );
    return box(this.#runtime.suites.vld0, this.#runtime, this.#contentKey, padded, header);
  }

  /** The values that a member sealed. Junk gives none, and a value that is junk leaves a hole. */
  open(member: PublicKey, sealed: Uint8Array): (Attributed | undefined)[] {
    const bytes = unbox(this.#runtime.suites.vld0, this.#contentKey, sealed, idBytes(member));
    const content = bytes && decode(paddedBatch, bytes);
    if (!content) this.#runtime.dropped++;
    return content ? this.attribute(member, content) : [];
  }

  attribute(member: PublicKey, [claim, values]: Batch): (Attributed | undefined)[] {
    const user = claim && this.#userIn(claim, member);
    return values.map((bytes) => {
      const value = decodeValue(bytes);
      return value === undefined ? value : { value, member, ...(user && { user }) };
    });
  }

  /** Shows the other members that this one is a user. It is good for this member and log alone. */
  claimFor({ owner, readSecret, signer }: Account): UserClaim {
    const signature = signer.sign('log user', this.#claimBytes(readSecret, this.member.id));
    return [idBytes(owner), readSecret, signature];
  }

  #userIn([key, readSecret, signature]: UserClaim, member: PublicKey): UserId | undefined {
    const user = formatKeys(key, readSecret) as UserId;
    if (this.#verifiedUsers.get(member + user)) return user;
    const bytes = this.#claimBytes(readSecret, member);
    if (!this.#runtime.suites.isSignedBy(toId(key), 'log user', bytes, signature)) return undefined;
    this.#verifiedUsers.set(member + user, true);
    return user;
  }

  #claimBytes(readSecret: Uint8Array, member: PublicKey): Uint8Array {
    return encode([this.record.id, member, readSecret]);
  }
}

/** Takes from the front of a queue as many values of one user as fit in one batch. */
export function takeBatch<Item extends { claim: UserClaim | null; value: Uint8Array }>(
  queue: Item[],
  belongsWith: (first: Item, next: Item) => boolean = () => true,
): [items: Item[], content: Batch] {
  const first = queue[0]!;
  let room = limits.logs.batchBytes - first.value.length;
  const end = queue.findIndex(
    (next, place) =>
      place > 0 &&
      (place >= limits.logs.batchValues ||
        (room -= next.value.length + 4) < 0 ||
        next.claim !== first.claim ||
        !belongsWith(first, next)),
  );
  const items = queue.splice(0, end < 0 ? queue.length : end);
  return [items, [first.claim, items.map(({ value }) => value)]];
}

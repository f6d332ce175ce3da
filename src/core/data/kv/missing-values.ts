// A large value that cannot be had reads as `null`, so that it does not take its neighbours with it.
// This remembers each such `null`, so that a program cannot write it back over the real value.
import { VoileError } from '../../../api/errors.js';
import type { Path } from '../../../api/key-value.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { unpack, valueAt } from '../../base/wire/values.js';
import type { UserKeys } from '../../identity/user-id.js';
import type { Users } from '../../identity/users.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { treeOf } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import type { RecordStore } from '../../storage/records/record-store.js';
import type { TreeWrite } from './composer.js';
import type { MissingPolicy } from './tree-copy.js';

interface MissingValue {
  path: Path;
  /** The ID of the entry that names the value. Once that entry is replaced, nothing is at risk. */
  entry: string;
}

export class MissingValues {
  /** A read went on without a large value. */
  readonly reported = new Emitter<{ user: string; path: string[] }>();
  /** A `get` or a `list` has ended, and gave `null` for the large values that these entries name. */
  readonly leftOut = new Emitter<{ record: RecordId; isolation: string; arrivals: Arrival[] }>();
  /** By user ID and address. Only logged-in users are here, since no other can write. */
  readonly byUser = new Recent<string, Map<string, MissingValue>>(limits.tree.usersWithMissing);
  readonly #users: Users;

  constructor(users: Users) {
    this.#users = users;
  }

  /** Runs a `get` or a `list` of `above`, and then fires `leftOut`. */
  async read<T>(
    user: UserKeys,
    above: Path,
    { privacy: { isolation } }: OperationContext,
    work: (policy: MissingPolicy) => Promise<T>,
  ): Promise<T> {
    const policy = this.policyFor(user, above);
    const arrivals: Arrival[] = [];
    const result = await work({
      ...policy,
      onMissing(path, arrival) {
        arrivals.push(arrival);
        policy.onMissing(path, arrival);
      },
    });
    if (arrivals.length > 0) {
      this.leftOut.emit({ record: treeOf(user.owner).id, isolation, arrivals });
    }
    return result;
  }

  /** Lets a read of `above` go on without the large values below it that cannot be had. */
  policyFor({ id }: UserKeys, above: Path): MissingPolicy {
    const onMissing: MissingPolicy['onMissing'] = (path, { leaf }) => {
      this.reported.emit({ user: id, path });
      if (!this.#users.find(id)) return;
      const missing = this.byUser.get(id) ?? new Map<string, MissingValue>();
      if (missing.size < limits.tree.missingPerUser) {
        missing.set(leaf.key, { path, entry: leaf.id });
      }
      this.byUser.set(id, missing);
    };
    return { depth: above.length, onMissing };
  }
}

/** Throws if one of the writes would replace a missing value with the `null` that stood for it. */
export async function refuseWriteBack(
  { missing: { byUser }, copies }: { missing: MissingValues; copies: RecordStore },
  user: UserKeys,
  writes: readonly TreeWrite[],
): Promise<void> {
  const missing = byUser.get(user.id);
  if (!missing) return;
  await copies.view(treeOf(user.owner).id, (index) => {
    for (const [key, { entry }] of missing) if (index.get(key)?.id !== entry) missing.delete(key);
  });
  for (const { path, value } of writes) {
    const below = [...missing.values()].filter((each) =>
      path.every((key, depth) => each.path[depth] === key),
    );
    const written = below.length > 0 ? unpack(value) : undefined;
    if (!below.some((each) => valueAt(written, each.path.slice(path.length)) === null)) continue;
    throw new VoileError(
      'not-found',
      'That would replace a large value, which was missing when it was read, with the null that ' +
        'stood for it. Write the paths beside it, or delete it first',
    );
  }
}

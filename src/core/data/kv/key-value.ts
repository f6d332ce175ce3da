// The key-value store: each user's map of values, kept in the tree that their ID gives. Every read
// is answered from the device's copy of that tree, which is first brought up to date.
import type { Path, Value } from '../../../api/key-value.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Reading } from '../../identity/user-id.js';
import type { Users } from '../../identity/users.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Watches } from '../../storage/records/watches.js';
import type { MissingValues } from './missing-values.js';
import { TreeCopy, type TreeCopyParts } from './tree-copy.js';

export interface KeyValueParts extends TreeCopyParts {
  watches: Watches;
  users: Users;
  missing: MissingValues;
}

export function copyOf(runtime: Runtime, parts: KeyValueParts, user: Reading): TreeCopy {
  return new TreeCopy(runtime, parts, parts.users.tree(user), user);
}

export function getValue(
  runtime: Runtime,
  parts: KeyValueParts,
  user: Reading,
  path: Path,
  context: OperationContext,
): Promise<Value | undefined> {
  const { copies, reader } = parts;
  const copy = copyOf(runtime, parts, user);
  const { record, addresses } = copy.tree;
  const key = addresses.of(path);
  return copies.withLiveIndex(record.id, async () => {
    // 1. Fetch from the holders the entries that the copy lacks, and check their signatures.
    const isFresh =
      !user.isLocal &&
      (await reader.refresh({ record, key, below: true }, await copy.has(key), context));

    // 2. An old copy will do while the holders are away, but not a part of a value.
    if (!isFresh) await copy.requireWhole(key, true);

    // 3. Decrypt the entries, fetch the large values that they name, and put the value together.
    return parts.missing.read(user, path, context, (policy) =>
      copy.value(path, key, context, policy),
    );
  });
}

// The methods of `peer.kv` that write.
import {
  checkFlag,
  checkFunction,
  checkList,
  checkOptions,
  invalid,
} from '../../../api/arguments.js';
import type { KeyValue, Write, WriteOptions, WriteResult } from '../../../api/key-value.js';
import { limits } from '../../base/limits.js';
import { fromPart } from '../../../common/lazy-load.js';
import { newBudget, pack, type Budget } from '../../base/wire/values.js';
import type { TreeWrite } from '../../data/kv/composer.js';
import { copyOf } from '../../data/kv/key-value.js';
import { refuseWriteBack } from '../../data/kv/missing-values.js';
import { parsePath } from '../../data/kv/path.js';
import { updateValue, type UpdateRequest } from '../../data/kv/update.js';
import { writeValues } from '../../data/kv/write.js';
import { parseUserId, type UserKeys } from '../../identity/user-id.js';
import type { DataSession, ParsedOptions } from './context.js';
import { parseUserOptions } from './key-value.js';

export function keyValueWritesOf(api: DataSession): Omit<KeyValue, 'get' | 'list' | 'watch'> {
  const { parts, method, writeOperation, updateOperation } = api;
  const { runtime, users, keyValue, writeParts } = parts;

  function write(
    user: UserKeys,
    writes: TreeWrite[],
    given: ParsedOptions,
    options: WriteOptions | undefined,
  ): Promise<WriteResult> {
    const wait = checkFlag('wait', options?.wait) ?? true;
    const account = users.require(user.id);
    const precondition = (): Promise<void> => refuseWriteBack(keyValue, user, writes);
    return writeOperation(user.owner)('Writing', given, (context) => {
      const request = {
        tree: users.tree(account),
        signer: account.signer,
        writes,
        wait,
        precondition,
      };
      return writeValues(runtime, writeParts, request, context);
    });
  }

  return {
    set: method((id, where, value, options) => {
      const [user, path] = [parseUserId(id), parsePath(where)];
      const given = parseUserOptions(api, user, options, 'readers', 'wait');
      const writes = [{ path, value: pack(value, path), readers: parseReaders(options?.readers) }];
      return write(user, writes, given, options);
    }),
    delete: method((id, where, options) => {
      const [user, path] = [parseUserId(id), parsePath(where)];
      const given = parseUserOptions(api, user, options, 'wait');
      return write(user, [{ path, value: undefined }], given, options);
    }),
    batch: method((id, list, options) => {
      const [user, budget] = [parseUserId(id), newBudget()];
      const writes = checkList('writes', list, limits.tree.batchWrites).map((each) =>
        parseWrite(each as Write, budget),
      );
      return write(user, writes, parseUserOptions(api, user, options, 'wait'), options);
    }),
    update: method((id, where, change: UpdateRequest['change'], options) => {
      const [user, path] = [parseUserId(id), parsePath(where)];
      checkFunction('change', change);
      const given = parseUserOptions(api, user, options, 'readers', 'queue', 'schema');
      const updating = {
        path,
        change,
        readers: parseReaders(options?.readers),
        queue: !!checkFlag('queue', options?.queue),
      };
      const account = users.require(user.id);
      return updateOperation(user.owner)('Updating', given, async (context) => {
        const target = { copy: copyOf(runtime, keyValue, account), signer: account.signer };
        const update = await fromPart('data', updateValue);
        return update(runtime, writeParts, target, updating, context);
      });
    }) as KeyValue['update'],
  };
}

function parseReaders(readers: unknown): TreeWrite['readers'] {
  if (readers === undefined || readers === 'all') return readers;
  return checkList('readers', readers, limits.tree.readers).map((id) => parseUserId(id).owner);
}

function parseWrite(write: Write, budget: Budget): TreeWrite {
  type Fields = Partial<Record<'path' | 'value' | 'readers' | 'delete', unknown>>;
  const given = checkOptions<Fields>('write', write, ['path', 'value', 'readers', 'delete']);
  const path = parsePath(given.path);
  if (given.delete === undefined) {
    return { path, value: pack(given.value, path, budget), readers: parseReaders(given.readers) };
  }
  if (given.delete === true && given.value === undefined && given.readers === undefined) {
    return { path, value: undefined };
  }
  throw invalid('write', 'a deletion has a path and `delete: true`, and nothing else');
}

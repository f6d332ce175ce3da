// `peer.kv`. The `schema` option passes through here, and is applied in `schemas.ts`.
import {
  checkFlag,
  checkFunction,
  checkList,
  checkOptions,
  invalid,
} from '../../../api/arguments.js';
import type {
  Change,
  GetOptions,
  KeyValue,
  Write,
  LocalOptions,
  WriteOptions,
  WriteResult,
} from '../../../api/key-value.js';
import type { NetworkOptions } from '../../../api/basics.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { limits } from '../../base/limits.js';
import type { TreeWrite } from '../../data/kv/composer.js';
import { parsePath } from '../../data/kv/path.js';
import type { UpdateRequest } from '../../data/kv/update.js';
import { parseUserId, type Reading, type UserKeys } from '../../identity/user-id.js';
import { newBudget, pack, type Budget } from '../../base/wire/values.js';
import {
  pageOptions,
  parsePaging,
  subscription,
  type ParsedOptions,
  type ReadingSession,
} from './context.js';
import { isolationOf } from './isolation.js';

export function keyValueOf(api: ReadingSession): KeyValue {
  const {
    parts,
    method,
    parseOptions,
    enqueue,
    operation,
    writeOperation,
    updateOperation,
    resumeState,
  } = api;
  const { runtime, users, keyValue, events } = parts;

  /** Each user that is logged in here has circuits of its own. */
  function parseUserOptions<Options extends NetworkOptions>(
    user: UserKeys,
    options: Options | undefined,
    ...others: (keyof Options & string)[]
  ): ParsedOptions {
    const isolation = users.find(user.id)
      ? user.owner
      : isolationOf(users.actor(), 'reading', user.owner);
    return parseOptions(options, isolation, ...others);
  }

  function reading<Options extends GetOptions>(
    id: unknown,
    options: Options | undefined,
    ...others: (keyof Options & string)[]
  ): [Reading, ParsedOptions] {
    const user = parseUserId(id);
    const usual = parseUserOptions(user, options, 'as', 'large', ...others);
    const skipsLarge = checkFlag('large', options?.large) === false;
    if (options?.as === undefined) return [{ ...user, skipsLarge }, usual];
    const reader = options.as === 'anyone' ? undefined : users.require(parseUserId(options.as).id);
    const isolation =
      reader?.owner === user.owner
        ? user.owner
        : isolationOf(
            users.actor(reader?.id),
            `reading as ${reader ? 'user' : 'anyone'}`,
            user.owner,
          );
    const readers = reader ? [reader.signer] : [];
    return [
      { ...user, readers, skipsLarge },
      parseOptions(options, isolation, 'as', 'large', ...others),
    ];
  }

  /** A local read must not wait in the queue behind reads from the network. */
  function read<T>(
    what: string,
    [user, given]: [Reading, ParsedOptions],
    options: LocalOptions | undefined,
    work: (user: Reading, context: OperationContext) => Promise<T>,
  ): Promise<T> {
    const isLocal = checkFlag('local', options?.local);
    return enqueue(isLocal ? 'local reads' : 'reads', given, () =>
      operation(what, given, (context) => work({ ...user, isLocal }, context)),
    );
  }

  function write(
    user: UserKeys,
    writes: TreeWrite[],
    given: ParsedOptions,
    options: WriteOptions | undefined,
  ): Promise<WriteResult> {
    const wait = checkFlag('wait', options?.wait) ?? true;
    const account = users.require(user.id);
    return writeOperation(user.owner)('Writing', given, (context) =>
      keyValue.write(account, { writes, wait }, context),
    );
  }

  return {
    set: method((id, where, value, options) => {
      const [user, path] = [parseUserId(id), parsePath(where)];
      const given = parseUserOptions(user, options, 'readers', 'wait');
      const writes = [{ path, value: pack(value, path), readers: parseReaders(options?.readers) }];
      return write(user, writes, given, options);
    }),
    delete: method((id, where, options) => {
      const [user, path] = [parseUserId(id), parsePath(where)];
      const given = parseUserOptions(user, options, 'wait');
      return write(user, [{ path, value: undefined }], given, options);
    }),
    batch: method((id, list, options) => {
      const [user, budget] = [parseUserId(id), newBudget()];
      const writes = checkList('writes', list, limits.tree.batchWrites).map((each) =>
        parseWrite(each as Write, budget),
      );
      return write(user, writes, parseUserOptions(user, options, 'wait'), options);
    }),
    update: method((id, where, change: UpdateRequest['change'], options) => {
      const [user, path] = [parseUserId(id), parsePath(where)];
      checkFunction('change', change);
      const given = parseUserOptions(user, options, 'readers', 'queue', 'schema');
      const updating = {
        path,
        change,
        readers: parseReaders(options?.readers),
        queue: !!checkFlag('queue', options?.queue),
      };
      const account = users.require(user.id);
      return updateOperation(user.owner)('Updating', given, (context) =>
        keyValue.update(account, updating, context),
      );
    }) as KeyValue['update'],
    get: method((id, where, options) => {
      const [call, path] = [reading(id, options, 'local', 'schema'), parsePath(where)];
      return read('Reading', call, options, (user, context) => keyValue.get(user, path, context));
    }) as KeyValue['get'],
    list: method((id, where, options) => {
      const call = reading(id, options, 'local', 'schema', ...pageOptions);
      const [path, paging] = [parsePath(where), parsePaging(options)];
      return read('Listing', call, options, (user, context) =>
        keyValue.list(user, path, paging, context),
      );
    }) as KeyValue['list'],
    watch: method(async (id, where, listener, options) => {
      const [[user, given], path] = [reading(id, options, 'local'), parsePath(where)];
      const isLocal = checkFlag('local', options?.local);
      checkFunction('listener', listener);
      const report = (change: Change): void => {
        events.emit('value', { user: user.id, ...change });
        runtime.notify(listener, change);
      };
      const cursor = resumeState?.cursorOf<string>(listener);
      return subscription(await keyValue.watch({ ...user, isLocal }, path, report, given, cursor));
    }),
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

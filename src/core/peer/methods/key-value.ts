// The methods of `peer.kv` that read. The `schema` option passes through here, and is applied in
// `schemas.ts`.
import { checkFlag, checkFunction } from '../../../api/arguments.js';
import type { NetworkOptions } from '../../../api/basics.js';
import type { Change, GetOptions, KeyValue, LocalOptions } from '../../../api/key-value.js';
import { fromPart } from '../../../common/lazy-load.js';
import { getValue } from '../../data/kv/key-value.js';
import { listPage } from '../../data/kv/listing.js';
import { parsePath } from '../../data/kv/path.js';
import { watchPath } from '../../data/kv/tree-watch.js';
import { parseUserId, type Reading, type UserKeys } from '../../identity/user-id.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import {
  pageOptions,
  parsePaging,
  subscription,
  type ParsedOptions,
  type ReadingSession,
} from './context.js';
import { isolationOf } from './isolation.js';

/** Each picks its user and its circuits before it waits for a part, or a logout could come between. */
export function keyValueReadsOf(api: ReadingSession): Pick<KeyValue, 'get' | 'list' | 'watch'> {
  const { method, resumeState } = api;
  const { runtime, keyValue, events } = api.parts;
  return {
    get: method((id, where, options) => {
      const [call, path] = [parseReading(api, id, options, 'local', 'schema'), parsePath(where)];
      return read(api, 'Reading', call, options, (user, context) =>
        getValue(runtime, keyValue, user, path, context),
      );
    }) as KeyValue['get'],
    list: method((id, where, options) => {
      const call = parseReading(api, id, options, 'local', 'schema', ...pageOptions);
      const [path, paging] = [parsePath(where), parsePaging(options)];
      return read(api, 'Listing', call, options, async (user, context) =>
        (await fromPart('watches', listPage))(runtime, keyValue, user, path, paging, context),
      );
    }) as KeyValue['list'],
    watch: method(async (id, where, listener, options) => {
      const [[user, given], path] = [parseReading(api, id, options, 'local'), parsePath(where)];
      const isLocal = checkFlag('local', options?.local);
      checkFunction('listener', listener);
      const report = (change: Change): void => {
        events.emit('value', { user: user.id, ...change });
        runtime.notify(listener, change);
      };
      const cursor = resumeState?.cursorOf<string>(listener);
      const watch = await fromPart('watches', watchPath);
      return subscription(
        await watch(runtime, keyValue, { ...user, isLocal }, path, report, given, cursor),
      );
    }),
  };
}

/** Each user that is logged in here has circuits of its own. */
export function parseUserOptions<Options extends NetworkOptions>(
  { parts: { users }, parseOptions }: ReadingSession,
  user: UserKeys,
  options: Options | undefined,
  ...others: (keyof Options & string)[]
): ParsedOptions {
  const isolation = users.find(user.id)
    ? user.owner
    : isolationOf(users.actor(), 'reading', user.owner);
  return parseOptions(options, isolation, ...others);
}

function parseReading<Options extends GetOptions>(
  api: ReadingSession,
  id: unknown,
  options: Options | undefined,
  ...others: (keyof Options & string)[]
): [Reading, ParsedOptions] {
  const { users } = api.parts;
  const user = parseUserId(id);
  const usual = parseUserOptions(api, user, options, 'as', 'large', ...others);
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
    api.parseOptions(options, isolation, 'as', 'large', ...others),
  ];
}

/** A local read must not wait in the queue behind reads from the network. */
function read<T>(
  { enqueue, operation }: ReadingSession,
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

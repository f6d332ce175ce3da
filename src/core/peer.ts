// The public API over a peer's parts. It checks arguments, gives each operation its privacy and
// its deadline, and lets nothing but a `VoileError` out.
import {
  checkCount,
  checkFunction,
  checkOptions,
  checkSignal,
  checkString,
  copyBytes,
  invalid,
  isBytes,
} from '../api/arguments.js';
import { toVoileError } from '../api/errors.js';
import type { NetworkOptions, Peer, Subscription, Value } from '../api/peer.js';
import type { Parts } from './assemble.js';
import { parseId } from './crypto/ids.js';
import { checkSource } from './files/chunks.js';
import { formatLink, parseLink } from './files/link.js';
import { limits } from './limits.js';
import { parseTarget } from './messages/outbox.js';
import { parseSafety, type Privacy, type SafetyChoice } from './onion/privacy.js';
import { inTime, type Journey } from './onion/journey.js';
import type { Cancel } from './platform.js';
import { becomeReady, statusOf } from './readiness.js';
import { treeOf } from './records/entry.js';
import { throwIfAborted } from './runtime/abort.js';
import { formatPhrase, parsePhrase, parseUserId, type UserKeys } from './users/user-id.js';
import { copyValue, parsePath } from './users/values.js';

interface Context {
  privacy: Privacy;
  signal: AbortSignal | undefined;
}

export function peerOf(parts: Parts, safety: SafetyChoice): Peer {
  const { runtime, self, blocks, files, users, keyValue, routes, inbox, outbox } = parts;
  let freshOperations = 0;
  let closing: Promise<void> | undefined;

  function method<Arguments extends unknown[], Result>(
    run: (...args: Arguments) => Result | Promise<Result>,
  ): (...args: Arguments) => Promise<Result> {
    return async (...args) => {
      try {
        throwIfAborted(runtime.signal);
        return await run(...args);
      } catch (error) {
        throwIfAborted(runtime.signal);
        throw toVoileError(error);
      }
    };
  }

  function context<Options extends NetworkOptions>(
    options: Options | undefined,
    isolation: string,
    ...others: (keyof Options & string)[]
  ): Context {
    const given = checkOptions('options', options, ['signal', 'safety', ...others]);
    const { hops, fresh } = parseSafety(given.safety, safety);
    const signal = checkSignal(given.signal);
    throwIfAborted(signal);
    return {
      privacy: { hops, fresh, isolation: fresh ? `fresh ${freshOperations++}` : isolation },
      signal,
    };
  }

  function operation<T>(
    what: string,
    given: Context,
    work: (journey: Journey) => Promise<T>,
  ): Promise<T> {
    return inTime(runtime, limits.operation.time, what, given, work);
  }

  /** Each user that is logged in here has circuits of its own. */
  function userContext(user: UserKeys, options: NetworkOptions | undefined): Context {
    return context(options, users.has(user.id) ? treeOf(user.owner).id : 'reading');
  }

  function write(
    id: string,
    where: unknown,
    value: Value | undefined,
    options?: NetworkOptions,
  ): ReturnType<Peer['kv']['set']> {
    const [user, path] = [parseUserId(id), parsePath(where)];
    const given = userContext(user, options);
    const account = users.require(user.id);
    return operation('Writing', given, (journey) => keyValue.write(account, path, value, journey));
  }

  return {
    ready: method((options) => {
      const { privacy, signal } = context(options, 'nothing');
      return becomeReady(parts, privacy.hops, signal);
    }),
    status: method(() => statusOf(parts, safety.hops)),
    close: () => (closing ??= parts.close()),

    blocks: {
      put: method((data, options) => {
        const { privacy, signal } = context(options, 'supplying');
        return blocks.put(copyBytes('block', data, limits.blocks.bytes), privacy, signal);
      }),
      get: method((id, options) => {
        const { privacy, signal } = context(options, 'fetching');
        return blocks.get(parseId('block ID', id), privacy, signal);
      }),
    },

    files: {
      add: method(async (given, options) => {
        const source = isBytes(given) ? copyBytes('source', given) : checkSource(given);
        const transfer = context(options, 'supplying', 'name', 'type', 'onProgress');
        const { name = '', type = '' } = source instanceof Blob ? (source as Partial<File>) : {};
        const labels = [
          checkLabel('name', options?.name ?? name),
          checkLabel('type', options?.type ?? type),
        ] as const;
        const onProgress = checkProgress(options?.onProgress);
        return formatLink(await files.add(source, ...labels, { ...transfer, onProgress }));
      }),
      stat: method((link, options) => files.stat(parseLink(link), context(options, 'fetching'))),
      read: method((link, options) => {
        const transfer = context(options, 'fetching', 'offset', 'length', 'onProgress');
        const offset = checkCount('offset', options?.offset ?? 0);
        const length = checkCount('length', options?.length ?? Number.MAX_SAFE_INTEGER);
        const onProgress = checkProgress(options?.onProgress);
        return files.read(parseLink(link), offset, length, { ...transfer, onProgress });
      }),
    },

    users: {
      create: method(() => users.create()),
      export: method((id) => formatPhrase(users.require(parseUserId(id).id).seed)),
      login: method((phrase) => users.login(parsePhrase(phrase))),
      list: method(() => users.list()),
    },

    kv: {
      set: method((id, path, value, options) => write(id, path, copyValue(value), options)),
      delete: method((id, path, options) => write(id, path, undefined, options)),
      get: method((id, where, options) => {
        const [user, path] = [parseUserId(id), parsePath(where)];
        return operation('Reading', userContext(user, options), (journey) =>
          keyValue.get(user, path, journey),
        );
      }),
      watch: method(async (id, where, listener, options) => {
        const [user, path] = [parseUserId(id), parsePath(where)];
        checkFunction('listener', listener);
        return subscription(await keyValue.watch(user, path, listener, userContext(user, options)));
      }),
    },

    routes: {
      create: method(async (options) => {
        const given = context(options, 'nothing');
        if (given.privacy.hops > 0) {
          return operation('Making a route', given, (journey) => routes.create(journey));
        }
        await becomeReady(parts, 0, given.signal);
        return self.id as string;
      }),
      release: method((route) => {
        const target = parseTarget(route);
        if ('route' in target) routes.release(target.route.blob.key);
      }),
    },

    messages: {
      call: method(async (to, bytes, options) => {
        const [target, data] = [
          parseTarget(to),
          copyBytes('message', bytes, limits.messages.bytes),
        ];
        const calling = (journey: Journey): Promise<{ data: Uint8Array }> =>
          outbox.send('app_call', target, data, journey);
        return (await operation('The call', context(options, 'messages'), calling)).data;
      }),
      send: method(async (to, bytes, options) => {
        const [target, data] = [
          parseTarget(to),
          copyBytes('message', bytes, limits.messages.bytes),
        ];
        const sending = (journey: Journey): Promise<unknown> =>
          outbox.send('app_message', target, data, journey);
        await operation('Sending', context(options, 'messages'), sending);
      }),
      onCall: method((handler) => {
        checkFunction('handler', handler);
        return subscription(inbox.onCall(handler));
      }),
      onMessage: method((listener) => {
        checkFunction('listener', listener);
        return subscription(inbox.onMessage(listener));
      }),
    },
  };
}

function subscription(cancel: Cancel): Subscription {
  return { cancel: async () => cancel() };
}

function checkLabel(what: string, value: unknown): string {
  const label = checkString(what, value);
  if (label.length <= limits.files.nameLength) return label;
  throw invalid(what, `it is longer than ${limits.files.nameLength} characters`);
}

function checkProgress<Listener>(listener: Listener): Listener {
  if (listener !== undefined) checkFunction('onProgress', listener);
  return listener;
}

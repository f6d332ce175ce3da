// `peer.files`.
import {
  checkCount,
  checkFlag,
  checkFunction,
  checkRange,
  checkString,
  copyBytes,
  invalid,
  isBytes,
} from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type {
  AddFolderOptions,
  AddOptions,
  Files,
  Kept,
  PinOptions,
  ReadOptions,
  Replica,
  ShareOptions,
} from '../../../api/files.js';
import type { FileParts } from '../assemble-files.js';
import type { Place } from '../../storage/blocks/placement.js';
import { isComplete, type Retention, type RootInfo } from '../../storage/blocks/root-info.js';
import { parseId, suite, type BlockId } from '../../base/crypto/ids.js';
import type { Sharing } from '../../data/files/adding.js';
import type { Reading } from '../../data/files/files.js';
import { pathProblem } from '../../data/files/folder-format.js';
import { checkLabel, itemsOf } from '../../data/files/folder-items.js';
import { formatLink, parseLink, type FileLink } from '../../data/files/file-link.js';
import { checkSource } from '../../data/files/read-source.js';
import { limits } from '../../base/limits.js';
import { Scope } from '../../../common/abort.js';
import { checkPassword } from '../settings.js';
import { parsePaging, type ReadingSession } from './context.js';
import { parseOptionsAs } from './isolation.js';
import type { StreamedFiles } from './whole-files.js';

const pinOptions = ['password', 'replicas', 'expires', 'token', 'onProgress'] as const;
const shareOptions = ['name', 'public', 'compress', ...pinOptions] as const;
const readOptions = ['path', 'password', 'supply', 'onProgress'] as const;

export function filesOf(api: ReadingSession, parts: FileParts): StreamedFiles {
  return { ...sharingOf(api, parts), ...readingOf(api, parts), ...retentionOf(api, parts) };
}

function sharingOf(
  api: ReadingSession,
  { adding, readFolder }: FileParts,
): Pick<Files, 'add' | 'addFolder'> {
  const { method, resumeState } = api;
  const { runtime, attachment } = api.parts;
  const sharing = (
    options: (AddOptions & AddFolderOptions) | undefined,
    ...others: ('type' | 'executable' | 'onSkip')[]
  ): Omit<Sharing, 'name' | 'type'> => {
    const transfer = parseOptionsAs(api, options, 'supplying', '', ...shareOptions, ...others);
    const given: ShareOptions = options ?? {};
    const isPublic = checkFlag('public', given.public);
    const compress = checkFlag('compress', given.compress);
    const password = passwordOf(given);
    if (isPublic && password) throw invalid('password', 'a public file is not encrypted');
    if (isPublic && compress) throw invalid('compress', 'a public file is never compressed');
    const { replicas, ...ending } = checkRetention(given, runtime.wall());
    const retention = { ...ending, replicas: replicas || undefined };
    const onProgress = checkListener('onProgress', given.onProgress);
    const savedRoot =
      transfer.signal && resumeState?.cursorOf<BlockId | undefined>(transfer.signal);
    return { ...transfer, password, isPublic, compress, retention, onProgress, savedRoot };
  };
  const linkOf = (added: FileLink): string => {
    if (attachment.state === 'offline') {
      runtime.warnOnceInAWhile('A file is only on this device, until the peer is online');
    }
    return formatLink(added);
  };
  return {
    add: method(async (given, options) => {
      const source = isBytes(given) ? copyBytes('source', given) : checkSource(given);
      const checked = sharing(options, 'type', 'executable');
      const executable = checkFlag('executable', options?.executable);
      if (executable && checked.isPublic) {
        throw invalid('executable', "a public file's link depends on its content alone");
      }
      const file = source instanceof Blob ? (source as Partial<File>) : {};
      const name = checkLabel('name', options?.name ?? file.name ?? '');
      const type = checkLabel('type', options?.type ?? file.type ?? '');
      return linkOf(await adding.file(source, { ...checked, name, type, executable }));
    }),
    addFolder: method(async (source, options) => {
      const checked = sharing(options, 'onSkip');
      const onSkip = checkListener('onSkip', options?.onSkip);
      const read = async (path: string): ReturnType<NonNullable<typeof readFolder>> => {
        if (!readFolder) {
          throw new VoileError('unsupported', 'Only in Node can a folder be given by its path');
        }
        const scope = new Scope(runtime.signal, checked.signal);
        return readFolder(path, scope.signal, (skipped) => runtime.notify(onSkip, skipped)).finally(
          () => scope.release(),
        );
      };
      const folder =
        typeof source === 'string' ? await read(source) : { name: '', items: itemsOf(source) };
      const name = checkLabel('name', options?.name ?? folder.name);
      return linkOf(await adding.folder(folder.items, { ...checked, name, type: '' }));
    }),
  };
}

function readingOf(
  api: ReadingSession,
  { files, suppliesFetched }: FileParts,
): Pick<Files, 'stat' | 'list' | 'read' | 'readAll'> {
  const { method, enqueue, safety } = api;
  const reading = <Options extends ReadOptions>(
    text: unknown,
    options: Options | undefined,
    ...known: (keyof Options & string)[]
  ): Reading => {
    const transfer = parseOptionsAs(api, options, 'fetching', parseLink(text).root, ...known);
    const { hops, fresh } = transfer.privacy;
    const supply = checkFlag('supply', options?.supply);
    if (supply && fresh) throw invalid('supply', 'what is read on fresh routes is not supplied');
    // One read that was less private than the peer is must not become a standing announcement.
    // Nor must one by an unknown user, since it might be supplied on another user's paths.
    const isPrivate = !fresh && hops >= safety.hops && !transfer.actor.isGuess;
    const usual = suppliesFetched && known.includes('supply') && isPrivate;
    return {
      ...transfer,
      path: checkPath('path', options?.path ?? ''),
      password: passwordOf(options),
      supply: supply ?? usual,
      onProgress: checkListener('onProgress', options?.onProgress),
    };
  };
  const fetching = <T>(
    text: unknown,
    checked: Reading,
    open: (link: FileLink, checked: Reading) => Promise<T>,
  ): Promise<T> => {
    const link = parseLink(text);
    return enqueue('fetches', checked, () => open(link, checked));
  };
  return {
    stat: method((text, options) =>
      fetching(text, reading(text, options, 'path', 'password'), files.stat.bind(files)),
    ),
    list: method((text, options) => {
      const checked = reading(text, options, 'path', 'password', 'after', 'limit', 'recursive');
      const { after, limit } = parsePaging({ after: options?.after, limit: options?.limit });
      const recursive = !!checkFlag('recursive', options?.recursive);
      return fetching(text, checked, (link) =>
        files.list(link, { after, limit, recursive }, checked),
      );
    }),
    read: method((text, options) => {
      const checked = reading(text, options, ...readOptions, 'offset', 'length');
      const offset = checkCount('offset', options?.offset ?? 0);
      const length = checkCount('length', options?.length ?? Number.MAX_SAFE_INTEGER);
      return fetching(text, checked, (link) => files.read(link, offset, length, checked));
    }),
    readAll: method((text, options) =>
      fetching(text, reading(text, options, ...readOptions), files.readAll.bind(files)),
    ),
  };
}

function retentionOf(
  api: ReadingSession,
  { files, blocks, blockStore, replicas }: FileParts,
): Pick<
  Files,
  'pin' | 'unpin' | 'remove' | 'kept' | 'usage' | 'collect' | 'replicas' | 'withdraw'
> {
  const { method } = api;
  const { runtime } = api.parts;
  const replicaAt = ({ info, left }: Place): Replica => ({
    peer: info.id,
    until: new Date(runtime.wall() + left!),
  });
  return {
    pin: method((link, options) =>
      files.pin(parseLink(link), checkRetention(options, runtime.wall()), {
        ...parseOptionsAs(api, options, 'fetching', parseLink(link).root, ...pinOptions),
        path: '',
        password: passwordOf(options),
        onProgress: checkListener('onProgress', options?.onProgress),
      }),
    ),
    unpin: method((link) => blocks.unpin(rootOf(link))),
    remove: method((link) => blocks.remove(rootOf(link), ({ tree }) => !tree)),
    kept: method(() =>
      blockStore
        .roots(({ tree }) => !tree)
        .map((root) => keptOf(root, blockStore.rootInfo(root)!))
        .reverse(),
    ),
    usage: method(async () => {
      const quota = await blockStore.capacity();
      const pinned = blockStore
        .roots((retention) => retention.pinned)
        .map((root) => blockStore.rootInfo(root)!);
      const pinnedBytes = pinned.reduce((sum, rootInfo) => sum + rootInfo.bytes, 0);
      return { bytes: blockStore.bytes, pinnedBytes, quota };
    }),
    collect: method(() => blockStore.collect()),
    replicas: method(async (link, options) => {
      const { root } = parseLink(link);
      const places = await replicas.count(root, parseOptionsAs(api, options, 'fetching', root));
      return places.map(replicaAt);
    }),
    withdraw: method(async (link, options) => {
      const { root } = parseLink(link);
      const transfer = parseOptionsAs(api, options, 'supplying', root, 'token');
      const token = checkToken(options?.token);
      return (await blocks.withdraw(root, token, transfer)).map(replicaAt);
    }),
  };
}

function keptOf(id: BlockId, rootInfo: RootInfo): Kept {
  const { label, pinned, supply, replicas = 0, token, expires } = rootInfo.care;
  const { isFolder, ...known } = label ?? {};
  return {
    id,
    kind: label ? (isFolder ? 'folder' : 'file') : 'block',
    ...known,
    bytes: rootInfo.bytes,
    complete: isComplete(rootInfo),
    pinned: !!pinned,
    supplied: !!supply,
    replicas,
    ...(token && { token }),
    ...(expires !== undefined && { expires: new Date(expires) }),
  };
}

function rootOf(name: unknown): BlockId {
  const isId = typeof name === 'string' && name.startsWith(`${suite}:`);
  return isId ? parseId('block ID', name) : parseLink(name).root;
}

function checkPath(what: string, value: unknown): string {
  const path = checkString(what, value).replace(/^\.?\/|\/$|^\.$/g, '');
  const problem = path && pathProblem(path);
  if (problem) throw invalid(what, `it ${problem}`);
  return path;
}

function checkRetention(options: PinOptions | undefined, now: number): Retention {
  const { replicas = 0, expires, token } = options ?? {};
  if (expires !== undefined && !(expires instanceof Date && expires.getTime() > Math.max(0, now))) {
    throw invalid('expires', 'expected a Date that lies ahead');
  }
  return {
    replicas: checkRange('replicas', replicas, 0, limits.replicas.most),
    expires: expires?.getTime(),
    token: checkToken(token),
  };
}

function checkToken(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const [token, [least, most]] = [checkString('token', value), limits.replicas.tokenLength];
  if (token.length >= least && token.length <= most) return token;
  throw invalid('token', `it must have ${least} to ${most} characters, not ${token.length}`);
}

function passwordOf({ password }: { password?: string } = {}): string | undefined {
  return password === undefined ? password : checkPassword(password);
}

function checkListener<Listener>(what: string, listener: Listener): Listener {
  if (listener !== undefined) checkFunction(what, listener);
  return listener;
}

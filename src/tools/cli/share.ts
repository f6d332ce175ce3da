// `voile share`.
import { createReadStream, fstatSync, type Stats } from 'node:fs';
import { access, constants, open, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import type { ShareOptions, Skipped } from '../../api/files.js';
import type { Peer } from '../../api/peer.js';
import { Scope } from '../../common/abort.js';
import { limits } from '../../hosts/node/formats.js';
import { cannot, quoted } from '../../hosts/node/files/file-errors.js';
import { readUnchanged } from '../../hosts/node/files/read-file.js';
import { refuseStorage } from '../../hosts/node/files/read-folder.js';
import { clearProgress, progressBar } from './progress.js';
import { explainToken } from './stored-files.js';
import { openPipe } from './streams.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { formatTime, printable } from '../display.js';
import { requireAttached, withPeerOnDisk, type PeerFlags } from './with-peer.js';

export interface ShareFlags
  extends PeerFlags, Pick<ShareOptions, 'name' | 'password' | 'replicas' | 'public' | 'token'> {
  compress: boolean;
  /** In milliseconds. */
  term?: number;
  limit?: number;
  qr?: boolean;
  exit?: boolean;
}

export async function share(path: string, flags: ShareFlags): Promise<void> {
  const signal = interruption();
  if (flags.exit && !flags.replicas && flags.data === undefined) {
    throw new Error('With --exit nobody would have the file. Pass --replicas too');
  }
  if (path !== '-') await access(path, constants.R_OK).catch(cannot('read', path));
  await withPeerOnDisk(flags, { upload: flags.limit }, async (peer) => {
    if (path !== '-') await refuseStorage(path, flags.data);
    await peer.ready({ signal });
    const skipped: Skipped[] = [];
    const link = await add(peer, path, flags, signal, (one) => {
      skipped.push(one);
      console.error(`Skipped ${printable(quoted(one.path))}: ${one.reason}`);
    });
    await requireAttached(peer);
    clearProgress();
    const { kind, name, size, token, expires } = (await peer.files.kept()).find(
      (kept) => kept.link === link,
    )!;
    const until = flags.replicas ? await firstLeaseEnd(peer, link, expires, signal) : undefined;
    // One or two hosts make as many replicas as they can.
    const isCapped = flags.replicas && flags.oneOperator;
    const replicas = isCapped
      ? (await peer.files.replicas(link, { signal })).length
      : (flags.replicas ?? 0);
    if (flags.json) {
      printJson({ link, kind, name, size, replicas, until, expires, token, skipped });
    } else console.log(link);
    if (flags.qr) console.error((await import('uqr')).renderANSI(link, { border: 2 }));
    if (until) {
      const relays = replicas === 1 ? '1 relay holds' : `${replicas} relays hold`;
      console.error(`${relays} a copy until ${formatTime(until)}.`);
    }
    if (until && token && flags.token === undefined) explainToken(token);
    if (flags.exit && !until) {
      console.error(
        'Nobody supplies it now. The link works while `voile pin LINK --keep` runs, ' +
          'with the same --data and --bootstrap.',
      );
    }
    if (flags.exit) return;
    const promise = until
      ? 'This command renews that while it runs'
      : 'The link works while this command runs';
    const end = expires ? `, up to ${formatTime(expires)}` : '';
    console.error(`${promise}${end}. Press Ctrl-C to stop.`);
    if (await untilExpired(expires, signal)) console.error('The link has expired.');
  });
}

/** The replicas are placed, so if they cannot be counted, the link is printed with the least term. */
async function firstLeaseEnd(
  { files }: Peer,
  link: string,
  expires: Date | undefined,
  signal: AbortSignal,
): Promise<Date> {
  const replicas = await files.replicas(link, { signal }).catch(() => []);
  const ends = replicas.map(({ until }) => until.getTime());
  const least = Math.min(Date.now() + limits.terms.least, expires?.getTime() ?? Infinity);
  return new Date(ends.length > 0 ? Math.min(...ends) : least);
}

/** Keeps the process alive. Gives true once the time has come, and false if `signal` fires first. */
async function untilExpired(expires: Date | undefined, signal: AbortSignal): Promise<boolean> {
  const scope = new Scope(signal);
  const timer = setInterval(
    () => expires && expires.getTime() <= Date.now() && scope.abort(),
    1000,
  );
  await untilAborted(scope.signal);
  clearInterval(timer);
  return !signal.aborted;
}

async function add(
  { files }: Peer,
  path: string,
  flags: ShareFlags,
  signal: AbortSignal,
  onSkip: (skipped: Skipped) => void,
): Promise<string> {
  const { name, password, replicas, token, term } = flags;
  const expires = term === undefined ? undefined : new Date(Date.now() + term);
  const show = progressBar('Adding');
  const compress = flags.compress ? undefined : false;
  const options = {
    name,
    password,
    replicas,
    token,
    expires,
    public: flags.public,
    compress,
    signal,
  };
  const stats = path === '-' ? undefined : await stat(path).catch(cannot('read', path));
  if (stats?.isDirectory()) return files.addFolder(path, { ...options, onProgress: show, onSkip });
  const isProgram = !!stats?.isFile() && !!(stats.mode & 0o100);
  if (isProgram && flags.public) {
    console.error(
      'A public link holds only the content, so the saved file will not be executable.',
    );
  }
  const total = stats?.isFile() ? stats.size : undefined;
  const input = await openInput(path, stats, signal);
  return files
    .add(streamOf(input.pieces), {
      ...options,
      name: name ?? (stats ? basename(path) : ''),
      executable: isProgram && !flags.public,
      onProgress: (progress) => show({ ...progress, total: progress.total ?? total }),
    })
    .finally(input.close);
}

interface Input {
  pieces: AsyncIterator<Uint8Array, void>;
  close: () => unknown;
}

/** Opens the file, pipe or device to share. Without `stats`, the input is standard input. */
async function openInput(
  path: string,
  stats: Stats | undefined,
  signal: AbortSignal,
): Promise<Input> {
  if (!stats) {
    const redirected = fstatSync(0);
    if (!redirected.isFile()) return inputOf(process.stdin);
    return { pieces: readUnchanged(0, redirected), close: () => {} };
  }
  if (stats.isFIFO()) return inputOf(await openPipe(path, 'read', signal));
  if (!stats.isFile()) {
    return inputOf(createReadStream(path, { highWaterMark: limits.files.chunkBytes }));
  }
  const file = await open(path).catch(cannot('read', path));
  return { pieces: readUnchanged(file.fd, fstatSync(file.fd), path), close: () => file.close() };
}

function inputOf(stream: Readable): Input {
  // A failure reaches the reader when it next pulls, which may be after the event.
  stream.on('error', () => {});
  const pieces = stream[Symbol.asyncIterator]() as Input['pieces'];
  return { pieces, close: () => stream.destroy() };
}

function streamOf(pieces: Input['pieces']): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await pieces.next();
      if (done) controller.close();
      // The piece is copied, since the stream reads ahead, and a file's next piece overwrites this
      // one.
      else controller.enqueue(new Uint8Array(value));
    },
  });
}

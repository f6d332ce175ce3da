// `voile share` and `voile fetch`.
import { randomUUID } from 'node:crypto';
import { mkdtemp, open, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { getSystemErrorMap } from 'node:util';
import { messageOf, VoileError } from '../../api/errors.js';
import type { Peer } from '../../api/peer.js';
import { parseLink } from '../../core/files/link.js';
import { createPeer } from '../start.js';
import {
  clearProgress,
  interruption,
  megabytes,
  showProgress,
  untilAborted,
  type PeerFlags,
} from './terminal.js';

export async function share(path: string, flags: PeerFlags): Promise<void> {
  const signal = interruption();
  const file = await open(path).catch(cannot('read', path));
  // A file may be larger than memory, so its blocks need a folder even when nothing is to be kept.
  const scratch = flags.data === undefined ? await mkdtemp(join(tmpdir(), 'voile-')) : undefined;
  try {
    if ((await file.stat()).isDirectory()) cannot('share', path)('it is a folder, not a file');
    await withPeer(flags, flags.data ?? scratch, async (peer) => {
      await peer.ready({ signal });
      const options = { name: basename(path), signal, onProgress: showProgress };
      const link = await peer.files.add(streamOf(file), options);
      // Offline, the file is only saved, and its link would not work yet.
      const { state } = await peer.status();
      if (state !== 'attached') {
        throw new Error('The network was lost before the file was announced');
      }
      clearProgress();
      console.log(link);
      console.error('The link works while this command runs. Press Ctrl-C to stop.');
      await untilAborted(signal);
    });
  } finally {
    await file.close();
    if (scratch) await rm(scratch, { recursive: true, force: true });
  }
}

export async function fetchFile(link: string, flags: PeerFlags & { out: string }): Promise<void> {
  const signal = interruption();
  const { out } = flags;
  parseLink(link);
  const existing = await stat(out).catch(() => undefined);
  // A file appears whole or not at all. A device or a pipe can only be written in place.
  const inPlace = existing && !existing.isFile();
  const target = inPlace ? out : join(dirname(out), `.voile-${randomUUID()}.part`);
  const file = await open(target, inPlace ? 'w' : 'wx', existing?.mode).catch(cannot('write', out));
  try {
    await withPeer(flags, flags.data, async (peer) => {
      const source = await peer.files.read(link, { signal, onProgress: showProgress });
      const sink = file.createWriteStream();
      await pipeline(source, sink).catch(cannot('write', out));
      if (!inPlace) await rename(target, out).catch(cannot('write', out));
      clearProgress();
      console.error(`Fetched ${megabytes(sink.bytesWritten)}.`);
    });
  } finally {
    await file.close();
    if (!inPlace) await rm(target, { force: true });
  }
}

async function withPeer(
  { bootstrap, direct, data, networkKey, proxy, listen }: PeerFlags,
  storage: string | undefined,
  work: (peer: Peer) => Promise<void>,
): Promise<void> {
  if (!bootstrap && data === undefined) {
    throw new Error(
      'No relay to join. Pass --bootstrap with an address that `voile relay` or `voile devnet` printed',
    );
  }
  const peer = await createPeer({
    bootstrap,
    storage,
    networkKey,
    proxy,
    safety: direct ? 'direct' : undefined,
    listen: typeof listen === 'number' ? { port: listen } : listen,
    // A command ends too soon to be of use to others, who would learn its IP address for nothing.
    serve: false,
  });
  try {
    await work(peer);
  } finally {
    clearProgress();
    await peer.close();
  }
}

function streamOf(file: FileHandle): ReadableStream<Uint8Array> {
  // Without a strategy, the adapter counts its limit of bytes in chunks, and reads the whole file.
  const strategy = { highWaterMark: 4 };
  const reading = file.createReadStream({ highWaterMark: 256 * 1024 });
  return Readable.toWeb(reading, { strategy }) as ReadableStream<Uint8Array>;
}

function cannot(action: string, path: string): (cause: unknown) => never {
  return (cause) => {
    if (cause instanceof VoileError) throw cause;
    const why =
      getSystemErrorMap().get((cause as { errno: number }).errno)?.[1] ?? messageOf(cause);
    throw new Error(`Cannot ${action} ${JSON.stringify(path)}: ${why}`, { cause });
  };
}

// The peer that a command runs.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasCode, messageOf, VoileError } from '../../api/errors.js';
import type { FileSettings } from '../../api/files.js';
import type { Peer, PeerOptions } from '../../api/peer.js';
import { quoted } from '../../hosts/node/files/file-errors.js';
import { createPeer } from '../../hosts/node/index.js';
import { clearProgress } from './progress.js';

export interface PeerFlags {
  data?: string;
  dataPassword?: string;
  bootstrap?: string[];
  direct?: boolean;
  hybridOnly?: boolean;
  oneOperator?: boolean;
  forceOneOperator?: boolean;
  networkKey?: string;
  proxy?: string;
  listen?: number | true;
  quota?: number;
  json?: boolean;
}

type Work = (peer: Peer) => Promise<void>;

export function requireRelay({ bootstrap, data }: PeerFlags): void {
  if (bootstrap || data !== undefined) return;
  throw new Error(
    'No relay to join. Pass --bootstrap with an address that `voile host`, `voile relay` or `voile devnet` printed',
  );
}

export function requireData({ data }: PeerFlags): void {
  if (data === undefined) throw new Error('Pass --data with the folder that the peer is kept in');
}

export function optionsOf(flags: PeerFlags, files: FileSettings = {}): PeerOptions {
  requireRelay(flags);
  const { bootstrap, direct, data, dataPassword, networkKey, proxy, listen, quota } = flags;
  return {
    bootstrap,
    storage: data,
    password: dataPassword,
    networkKey,
    proxy,
    safety: direct ? 'direct' : { oneOperator: flags.oneOperator },
    hybridOnly: flags.hybridOnly,
    listen: typeof listen === 'number' ? { port: listen } : listen,
    // A command ends too soon to be of use to others, who would learn its IP address for nothing.
    serve: false,
    // A command reports a network that it cannot reach in its own words.
    log: 'silent',
    files: { quota, supply: false, ...files },
  };
}

export async function withPeer(flags: PeerFlags, files: FileSettings, work: Work): Promise<void> {
  const peer = await createPeer(optionsOf(flags, files));
  try {
    if (flags.forceOneOperator) await peer.allowOneOperator();
    await work(peer);
  } finally {
    clearProgress();
    await peer.close();
  }
}

/** A file may be larger than memory, so its blocks need a folder even when nothing is to be kept. */
export async function withPeerOnDisk(
  flags: PeerFlags,
  files: FileSettings,
  work: Work,
): Promise<void> {
  requireRelay(flags);
  if (flags.data !== undefined) return withPeer(flags, files, work);
  const data = await mkdtemp(join(tmpdir(), 'voile-'));
  try {
    await withPeer({ ...flags, data }, files, work);
  } catch (error) {
    if (!hasCode(error, 'quota-exceeded')) throw error;
    const where = `Without --data, the blocks are kept in ${quoted(tmpdir())}`;
    throw new VoileError('quota-exceeded', `${messageOf(error)}. ${where}`, { cause: error });
  } finally {
    await rm(data, { recursive: true, force: true });
  }
}

/** Runs `work` on a detached peer, for a command that concerns this device alone. */
export function withOfflinePeer(flags: PeerFlags, work: Work): Promise<void> {
  requireData(flags);
  return withPeer(flags, {}, async (peer) => {
    await peer.detach();
    await work(peer);
  });
}

/** Offline, a file is only saved, and its link would not work yet. */
export async function requireAttached(peer: Peer): Promise<void> {
  if ((await peer.status()).state === 'attached') return;
  throw new Error('The network was lost before the file was announced');
}

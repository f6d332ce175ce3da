// `voile ls`, `pin`, `withdraw`, `unpin`, `rm`, `gc` and `status`.
import type { FileInfo, Kept, Replica } from '../../api/files.js';
import type { Peer } from '../../api/peer.js';
import { parseLink } from '../../hosts/node/formats.js';
import { throwIfAborted } from '../../common/abort.js';
import { entriesOf } from './save/save.js';
import { withFlagNames } from './declare.js';
import { clearProgress, progressBar } from './progress.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { isRelayRunning } from '../admin/client.js';
import { formatSize, formatTime, printable } from '../display.js';
import {
  requireAttached,
  requireData,
  withOfflinePeer,
  withPeer,
  withPeerOnDisk,
  type PeerFlags,
} from './with-peer.js';

export function list(
  link: string | undefined,
  flags: PeerFlags & { path?: string; password?: string; recursive?: boolean },
): Promise<void> {
  const signal = interruption();
  const { path, password, recursive, json } = flags;
  if (link === undefined) {
    return withOfflinePeer(flags, async ({ files }) => {
      for (const kept of await files.kept()) (json ? printJson : printKept)(kept);
    });
  }
  parseLink(link);
  return withPeer(flags, {}, async ({ files }) => {
    const print = json ? printJson : printEntry;
    const info = await files.stat(link, { path, password, signal });
    if (info.kind === 'file') return print(info);
    for await (const entry of entriesOf(files, link, { path, password, recursive, signal })) {
      print(entry);
    }
  });
}

function printEntry({ kind, name, path = name, size, modified }: FileInfo): void {
  const time = modified ? formatTime(modified) : '';
  const shown = printable(path) + (kind === 'folder' ? '/' : '');
  console.log(`${formatSize(size).padStart(9)}  ${time && `${time}  `}${shown}`);
}

function printKept({ id, link, name, kind, bytes, pinned, complete, replicas }: Kept): void {
  const state = pinned ? 'pinned' : complete ? 'cached' : 'partial';
  const shown = printable(name || `(${kind})`) + (name && kind === 'folder' ? '/' : '');
  const copies = replicas > 0 ? `  (replicas: ${replicas})` : '';
  console.log(
    `${state.padEnd(7)} ${formatSize(bytes).padStart(9)}  ${link ?? id}  ${shown}${copies}`,
  );
}

export function pin(
  link: string,
  flags: PeerFlags & { replicas?: number; password?: string; limit?: number; keep?: boolean },
): Promise<void> {
  const signal = interruption();
  const { replicas, password, limit, keep } = flags;
  parseLink(link);
  if (!keep && !replicas) requireData(flags);
  return withPeerOnDisk(flags, { download: limit, upload: limit }, async (peer) => {
    await peer.ready({ signal });
    await peer.files.pin(link, { replicas, password, signal, onProgress: progressBar('Fetching') });
    await requireAttached(peer);
    clearProgress();
    const held = await peer.files.replicas(link, { signal });
    const { token } = (await peer.files.kept()).find(({ id }) => id === parseLink(link).root) ?? {};
    if (flags.json) printJson({ replicas: held, token });
    else printReplicas(held);
    if (token && !flags.json) explainToken(token);
    if (!keep) return;
    console.error('Supplying it to others. Press Ctrl-C to stop.');
    await untilAborted(signal);
  });
}

export function withdraw(link: string, flags: PeerFlags & { token?: string }): Promise<void> {
  const signal = interruption();
  const { token } = flags;
  parseLink(link);
  if (token === undefined && flags.data === undefined) {
    throw new Error('Pass the --token that `voile share` printed, or the --data that it used');
  }
  return withPeer(flags, {}, async (peer) => {
    await peer.ready({ signal });
    const staying = await peer.files.withdraw(link, { token, signal });
    if (flags.json) printJson({ replicas: staying });
    else printReplicas(staying);
    if (staying.length === 0) return;
    throw new Error(
      'Those replicas stay: the token is not theirs, someone else has pinned the file, or their ' +
        'relays are too old or did not answer. Check the token, and try again later',
    );
  });
}

export function drop(method: 'unpin' | 'remove', name: string, flags: PeerFlags): Promise<void> {
  return withOfflinePeer(flags, async ({ files }) => {
    const id = name.startsWith('VLD0:') ? name : parseLink(name).root;
    const isHere = (await files.kept()).some((kept) => kept.id === id);
    if (!isHere) throw new Error('That is not on this device. `voile ls` lists what is');
    await files[method](id);
  });
}

export function collect(flags: PeerFlags): Promise<void> {
  return withOfflinePeer(flags, async ({ files }) => {
    const freed = await files.collect();
    if (flags.json) printJson({ freed });
    else console.log(`Freed ${formatSize(freed)}`);
  });
}

export async function status(link: string | undefined, flags: PeerFlags): Promise<void> {
  const { data, json } = flags;
  // No second peer can open the folder of a running relay, so that is asked itself.
  if (link === undefined && data !== undefined && (await isRelayRunning(data))) {
    return (await import('./admin.js')).status({ data, json });
  }
  const signal = interruption();
  if (link !== undefined) parseLink(link);
  return withPeer(flags, {}, async (peer) => {
    if (link === undefined) return printStatus(peer, !!flags.json, signal);
    const replicas = await peer.files.replicas(link, { signal });
    if (flags.json) printJson({ replicas });
    else printReplicas(replicas);
  });
}

export function explainToken(token: string): void {
  console.error(`To take the copies back: voile withdraw LINK --token ${token}`);
}

function printReplicas(replicas: Replica[]): void {
  console.log(`Replicas: ${replicas.length}`);
  for (const { peer, until } of replicas) console.log(`  ${peer}  until ${formatTime(until)}`);
}

async function printStatus(peer: Peer, json: boolean, signal: AbortSignal): Promise<void> {
  const settled = new AbortController();
  await peer.events.on('attachment', ({ state }) => state === 'offline' && settled.abort());
  // A failure is ignored, since the status tells why the peer is not ready.
  await peer.ready({ signal: AbortSignal.any([signal, settled.signal]) }).catch(() => {});
  throwIfAborted(signal);
  const [now, usage] = [await peer.status(), await peer.files.usage()];
  if (json) return printJson({ ...now, usage });
  const quota = usage.quota < Infinity ? ` of ${formatSize(usage.quota)}` : '';
  console.log(`Peer:    ${now.id}`);
  console.log(`State:   ${now.state}`);
  if (now.problem) console.log(`Problem: ${printable(withFlagNames(now.problem))}`);
  if (now.anonymity === 'one-operator') {
    console.log('Privacy: one operator can see who talks to whom');
  }
  console.log(`Relays:  ${now.relays}`);
  console.log(
    `Files:   ${formatSize(usage.bytes)}${quota}, ${formatSize(usage.pinnedBytes)} pinned`,
  );
}

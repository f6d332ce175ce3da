// `voile user` and `voile kv`.
import { text } from 'node:stream/consumers';
import { createInterface } from 'node:readline';
import type { Value } from '../../api/key-value.js';
import { unlessRefused } from '../../common/unless-refused.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { printable } from '../display.js';
import { requireData, withOfflinePeer, withPeer, type PeerFlags } from './with-peer.js';

function printUser(user: string, { json }: PeerFlags): void {
  if (json) printJson({ user });
  else console.log(user);
}

export function createUser(flags: PeerFlags): Promise<void> {
  return withOfflinePeer(flags, async ({ users }) => printUser(await users.create(), flags));
}

export function listUsers(flags: PeerFlags): Promise<void> {
  return withOfflinePeer(flags, async ({ users }) => {
    for (const user of await users.list()) printUser(user, flags);
  });
}

export function exportUser(user: string, flags: PeerFlags): Promise<void> {
  return withOfflinePeer(flags, async ({ users }) => {
    const phrase = await users.export(user);
    if (flags.json) printJson({ phrase });
    else console.log(phrase);
  });
}

/**
 * Reads the phrase from standard input, since others could see an argument in the list of
 * processes.
 */
export async function logIn(flags: PeerFlags): Promise<void> {
  requireData(flags);
  const phrase = process.stdin.isTTY ? await askLine('Phrase: ') : await text(process.stdin);
  return withOfflinePeer(flags, async ({ users }) => printUser(await users.login(phrase), flags));
}

async function askLine(prompt: string): Promise<string> {
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt });
  lines.prompt();
  for await (const line of lines) {
    lines.close();
    return line;
  }
  return '';
}

export function logOut(user: string, flags: PeerFlags): Promise<void> {
  return withOfflinePeer(flags, ({ users }) => users.logout(user));
}

export function getValue(user: string, path: string, flags: PeerFlags): Promise<void> {
  const signal = interruption();
  const keys = keysOf(path);
  return withPeer(flags, {}, async ({ kv }) => {
    const value = await kv.get(user, keys, { signal });
    if (value === undefined) throw new Error(`Nothing is set at ${JSON.stringify(keys)}`);
    if (flags.json || typeof value !== 'string') printJson(value);
    else console.log(process.stdout.isTTY ? value.split('\n').map(printable).join('\n') : value);
  });
}

export function setValue(
  user: string,
  path: string,
  given: string,
  flags: PeerFlags,
): Promise<void> {
  const signal = interruption();
  requireData(flags);
  const keys = keysOf(path);
  const value = flags.json ? parseJson('value', given) : given;
  return withPeer(flags, {}, async ({ kv }) => {
    const result = await kv.set(user, keys, value, { signal });
    if (flags.json) printJson(result);
    else console.log(result.state);
    if (result.state === 'queued') console.error('It is sent when this peer is next online.');
  });
}

export function watchValue(user: string, path: string, flags: PeerFlags): Promise<void> {
  const signal = interruption();
  const keys = keysOf(path);
  return withPeer(flags, {}, async (peer) => {
    await peer.ready({ signal });
    await peer.kv.watch(user, keys, (change) => printJson(change), { signal });
    console.error('Watching. Press Ctrl-C to stop.');
    await untilAborted(signal);
  });
}

/** Keys with slashes between them, or a JSON array, in which a key can be any string. */
function keysOf(path: string): string[] {
  if (path.startsWith('[')) return parseJson('path', path) as string[];
  return path.split('/').filter(Boolean);
}

export function parseJson(what: string, given: string): Value {
  const value = unlessRefused(() => JSON.parse(given) as Value);
  if (value === undefined) throw new Error(`The ${what} is not valid JSON`);
  return value;
}

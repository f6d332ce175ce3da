import { randomBytes } from 'node:crypto';
import { openAsBlob, rmSync } from 'node:fs';
import { check, timeEach } from '../timing.mjs';
import { timeReading } from './reading.mjs';

let peer;
let storage;

/** Takes the place of the peer before it, and gives the time at which it was made. */
export async function start(options, library) {
  const { createPeer } = await import(library ?? '../../../../dist/node/hosts/node/index.js');
  await peer?.close();
  if (storage && storage !== ':memory:') rmSync(storage, { recursive: true });
  ({ storage } = options);
  const startedAt = performance.now();
  peer = await createPeer({ serve: false, webrtc: false, ...options });
  await peer.ready();
  return startedAt;
}

/** Times a new peer, from `createPeer` to its first value. */
export async function startAndGet(options, library, pair) {
  const startedAt = await start(options, library);
  await get([pair]);
  return performance.now() - startedAt;
}

/** Resolves once relays have found that others can dial this peer. */
export async function whenReachable() {
  while ((await peer.status()).addresses.length === 0) {
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
}

/** Keeps the peer running in this process, beside those that `start` makes from here on. */
export function keep() {
  peer = undefined;
}

export const add = async (path) => peer.files.add(await openAsBlob(path));

export const read = (source, link) => timeReading(source, () => peer.files.read(link));

export async function echo() {
  await peer.messages.onCall(({ data }) => data);
  return peer.routes.create();
}

export async function roundTrips(route, count) {
  const data = randomBytes(1000);
  const call = async () => check(data.equals(await peer.messages.call(route, data)), true);
  await call();
  return timeEach(Array.from({ length: count }), call);
}

export async function timeCall(route, bytes) {
  const [data, startedAt] = [randomBytes(bytes), performance.now()];
  check(data.equals(await peer.messages.call(route, data)), true);
  return performance.now() - startedAt;
}

export async function put(values) {
  const pairs = [];
  for (const value of values) pairs.push([await peer.users.create(), value]);
  const times = await timeEach(pairs, async ([user, value]) =>
    check((await peer.kv.set(user, ['value'], value)).state, 'stored'),
  );
  return { pairs, times };
}

export function get(pairs) {
  return timeEach(pairs, async ([user, value]) => check(await peer.kv.get(user, ['value']), value));
}

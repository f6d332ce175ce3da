import { createPeer } from '/voile.js';
import { check, timeReading, withDigest } from '../timing.mjs';

let peer;
let longest = 0;

// Only tasks of more than 50 ms are reported.
const observer = new PerformanceObserver((list) => note(list.getEntries()));
const note = (tasks) => (longest = Math.max(longest, ...tasks.map(({ duration }) => duration)));
observer.observe({ type: 'longtask' });

/** Since it was last asked. */
export function longestTask() {
  const found = note(observer.takeRecords());
  longest = 0;
  return found;
}

export async function start(options) {
  // The digest of the last run was this file's own work.
  longestTask();
  peer = await createPeer({ serve: false, ...options });
  await peer.ready();
}

export const add = async (url) => peer.files.add(await (await fetch(url)).blob());

export const addChosen = () => peer.files.add(document.querySelector('input').files[0]);

export async function read(link) {
  const reading = await timeReading(() => peer.files.read(link));
  const [task, { links }] = [longestTask(), await peer.status()];
  await peer.close();
  return {
    ...(await withDigest(reading)),
    task,
    transports: links.map(({ transport }) => transport),
  };
}

export async function firstValue(options, [user, value]) {
  peer = await createPeer({ serve: false, ...options });
  check(await peer.kv.get(user, ['value']), value);
  return performance.now();
}

export async function readWhenReady(bootstrap, [user, value]) {
  peer = await createPeer({ bootstrap });
  await peer.ready();
  check(await peer.kv.get(user, ['value']), value);
}

export async function writeWhenReady(bootstrap) {
  peer = await createPeer({ bootstrap });
  await peer.ready();
  await peer.kv.set(await peer.users.current(), ['value'], 1);
}

export async function traffic() {
  const { promise, resolve } = Promise.withResolvers();
  const listening = await peer.events.on('network', resolve);
  const { sentBytes, receivedBytes } = await promise;
  await listening.cancel();
  return sentBytes + receivedBytes;
}

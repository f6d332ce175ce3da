// Many real peers in one process.
import { randomBytes } from 'node:crypto';
import { createPeer } from '../../../../dist/node/hosts/node/index.js';
import { check } from '../timing.mjs';

const atOnce = 20;
let peers = [];

async function inTurns(count, job) {
  let started = 0;
  const lane = async () => {
    while (started < count) await job(started++);
  };
  await Promise.all(Array.from({ length: atOnce }, lane));
}

export const join = (options, count) =>
  inTurns(count, async () => {
    const peer = await createPeer({ serve: false, log: 'silent', ...options });
    peers.push(peer);
    await peer.ready();
  });

/** The peers make `count` users among them, each of whom stores a few values of `bytes` in all. */
export const store = (count, bytes) =>
  inTurns(count, async (number) => {
    const { users, kv } = peers[number % peers.length];
    const user = await users.create();
    const writes = ['a', 'b', 'c', 'd'].map((key) => ({
      path: [key],
      value: randomBytes(bytes / 4),
    }));
    check((await kv.batch(user, writes)).state, 'stored');
    await users.logout(user);
  });

export async function leave() {
  await Promise.all(peers.map((peer) => peer.close()));
  peers = [];
}

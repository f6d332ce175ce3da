// A native peer that writes or reads one large tree.
import { nativePrimitives } from '../../../../dist/node/hosts/node/crypto/primitives.js';
import { createPeer } from '../../../../dist/node/hosts/node/index.js';
import { check } from '../timing.mjs';

const valueOf = (key) => `The text of ${key}`;

async function withPeer(options, work) {
  const peer = await createPeer({ serve: false, webrtc: false, ...options });
  await peer.ready();
  return work(peer).finally(() => peer.close());
}

/** Times one batch, in no order of keys, until most of the holders have all of it. */
export const write = (options, count) =>
  withPeer(options, async ({ users, kv }) => {
    const user = await users.create();
    const keys = Array.from({ length: count }, (_, index) => `post ${(index * 7919) % count}`);
    const writes = keys.map((key) => ({ path: ['posts', key], value: valueOf(key) }));
    const [start, before] = [performance.now(), process.cpuUsage()];
    check((await kv.batch(user, writes)).state, 'stored');
    const { user: own, system } = process.cpuUsage(before);
    return { user, seconds: (performance.now() - start) / 1000, busy: (own + system) / 1e6 };
  });

export function signAndCheck(count, checks) {
  const [key, message] = [nativePrimitives.signingKey(new Uint8Array(32)), new Uint8Array(230)];
  const start = performance.now();
  for (let index = 0; index < count; index++) {
    message[index % message.length]++;
    const signature = key.sign(message);
    for (let done = 0; done < checks; done++) {
      check(nativePrimitives.verify(key.publicKey, message, signature), true);
    }
  }
  return (performance.now() - start) / 1000;
}

export const checkSamples = (options, user, count) =>
  withPeer(options, async ({ kv }) => {
    for (let index = count - 1; index >= 0; index -= count / 100) {
      check(await kv.get(user, ['posts', `post ${index}`]), valueOf(`post ${index}`));
    }
  });

// Sets up WebRTC links between native peers, below the level at which a peer would try again.
import { setTimeout as sleep } from 'node:timers/promises';
import { linkThrough } from '../../../../dist/node/core/net/routing/relaying.js';
import { parseSettings } from '../../../../dist/node/core/peer/settings.js';
import { peerOf } from '../../../../dist/node/core/peer/peer.js';
import { assembleNative } from '../../../../dist/node/hosts/node/start.js';
import { quantile } from '../measure.mjs';

const atOnce = 8;
/**
 * The least time of an attempt. All lanes share an IP address, from which a relay takes 100
 * handshakes and 50 STUN requests a second.
 */
const leastTimes = { punch: 340, dial: 100 };

/** `newLane` gives `{ attempt, close }`. The lanes run side by side, each one attempt at a time. */
async function tally(count, leastTime, newLane) {
  const times = [];
  let [left, failed] = [count, 0];
  const runLane = async () => {
    const { attempt, close } = await newLane();
    while (left-- > 0) {
      const [start, paced] = [performance.now(), sleep(leastTime)];
      await attempt().then(
        () => times.push(performance.now() - start),
        (error) => {
          failed++;
          console.error(`  ${error.message}`);
        },
      );
      await paced;
    }
    await close();
  };
  await Promise.all(Array.from({ length: atOnce }, runLane));
  return {
    failed,
    'median ms': quantile(times, 0.5) ?? 0,
    '99th percentile ms': quantile(times, 0.99) ?? 0,
  };
}

async function newPeer([address]) {
  const options = { bootstrap: [address], safety: 'direct', serve: false };
  const settings = parseSettings(options, ':memory:');
  const parts = await assembleNative(settings);
  await peerOf(parts, settings.safety).ready();
  return parts;
}

/** A link counts once a call has crossed it, and its answer too, which may be a refusal. */
async function use({ session }, signal) {
  try {
    await session.call('find_node', { key: new Uint8Array(32) }, signal);
  } catch (error) {
    if (error.code !== 'unsupported') throw error;
  } finally {
    session.close();
  }
}

export function punch(addresses, count) {
  return tally(count, leastTimes.punch, async () => {
    const [caller, callee] = await Promise.all([newPeer(addresses), newPeer(addresses)]);
    const relayed = await linkThrough(caller.links, caller.links.all()[0], callee.self.id);
    return {
      attempt: async () => use(await caller.holePuncher.offer(relayed), caller.runtime.signal),
      close: () => Promise.all([caller.close(), callee.close()]),
    };
  });
}

export function dial(addresses, count) {
  const address = addresses.find((one) => one.startsWith('udp:'));
  return tally(count, leastTimes.dial, async () => {
    const parts = await newPeer(addresses);
    const { links, runtime } = parts;
    return {
      attempt: async () =>
        use(await links.bootstrap(address, undefined, runtime.signal), runtime.signal),
      close: () => parts.close(),
    };
  });
}

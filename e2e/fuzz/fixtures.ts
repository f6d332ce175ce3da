// Keys and structures that several targets make their samples from. They are the same in every run.
import { toId } from '../../src/core/base/crypto/ids.js';
import { PeerIdentity } from '../../src/core/base/crypto/peer-identity.js';
import { Runtime } from '../../src/core/base/runtime/runtime.js';
import { signDialInfo } from '../../src/core/base/wire/dial-info.js';
import { signRelayList } from '../../src/core/base/wire/relay-list.js';
import { blobSlots, slotBytes } from '../../src/core/base/wire/structures.js';
import { nativePrimitives } from '../../src/hosts/node/crypto/primitives.js';
import { VirtualClock } from '../../src/hosts/sim/clock.js';
import { seededRandom } from '../../src/hosts/sim/random.js';
import { report } from './oracle.js';

const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
export const textOf = (bytes) => decoder.decode(bytes);

export const filled = (length, label = '') => seededRandom(`fuzz ${label}`)(length);

/** Argon2id is slow and large on purpose, and is no parser of ours. */
export const primitives = {
  ...nativePrimitives,
  argon2id:
    async () =>
    (password, salt, { dkLen }) =>
      filled(dkLen, `${password.join()} ${salt.join()}`),
};

/** Its time stands still. */
export function newHost() {
  const virtual = new VirtualClock();
  const clock = { now: () => 0, wall: () => 0, after: virtual.after.bind(virtual) };
  return { clock, primitives, random: seededRandom('fuzz host'), report };
}

export const newRuntime = () => new Runtime(newHost());

/** Its wires are objects in this process, so no address that an input names is ever dialled. */
export async function newSimulation(relays = 0) {
  const { Simulation } = await import('../../src/hosts/sim/simulation.js');
  const simulation = new Simulation('fuzz', report);
  for (let left = relays; left > 0; left--) await simulation.addRelay();
  return simulation;
}

export const direct = { safety: 'direct', serve: false, webrtc: false };

const identityOf = (name) => new PeerIdentity(primitives, filled(32, name));
export const [alice, bob] = [identityOf('alice'), identityOf('bob')];
export const blockId = toId(filled(32, 'block'));

export const addresses = [
  'ws://192.0.2.1:5150',
  'wss://relay.example/path?query',
  'tcp://[2001:db8::1]:5150',
  `udp://198.51.100.7:5150/${'A'.repeat(43)}`,
];

export const dialInfo = signDialInfo(alice, {
  addresses,
  relays: [{ id: bob.id, addresses: addresses.slice(0, 1) }],
  offers: ['hop', 'storage', 'relay', 'room'],
  sequence: 7,
  version: 2,
});

export const relayList = signRelayList(alice, {
  host: { id: alice.id, addresses },
  sequence: 7,
  open: false,
  joined: [{ id: bob.id, addresses: addresses.slice(0, 1) }],
  waiting: [bob.id],
});

export const blob = {
  key: bob.id,
  entry: { id: alice.id, addresses: addresses.slice(0, 1) },
  slots: filled(blobSlots * slotBytes),
};

export const description = {
  user: 'user',
  password: 'p'.repeat(22),
  hash: filled(32),
  candidates: ['192.0.2.1', '2001:db8::1', `${'a'.repeat(36)}.local`].map((host) => ({
    host,
    port: 5150,
  })),
};

export const values = [
  { text: 'é', list: [1.5, null, true, [2 ** 40]], bytes: Uint8Array.of(7) },
  [new Date(0), -0, NaN, -Infinity, '\ud800', Object.fromEntries([['__proto__', {}]])],
  new Date(2e12),
  'text',
];

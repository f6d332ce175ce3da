import DHT from 'hyperdht';
import createTestnet from 'hyperdht/testnet.js';
import { check, timeEach } from '../timing.mjs';

let node;

export const network = async (size) => (await createTestnet(size)).bootstrap;

export async function start(bootstrap) {
  node = new DHT({ bootstrap, ephemeral: true, host: '127.0.0.1', port: 0 });
  await node.fullyBootstrapped();
}

export async function put(values) {
  const owned = values.map((value) => [DHT.keyPair(), value]);
  const times = await timeEach(owned, ([keys, value]) => node.mutablePut(keys, Buffer.from(value)));
  return { times, pairs: owned.map(([keys, value]) => [keys.publicKey.toString('hex'), value]) };
}

export function get(pairs) {
  return timeEach(pairs, async ([key, value]) =>
    check(String((await node.mutableGet(Buffer.from(key, 'hex')))?.value), value),
  );
}

// A record's key is its owner's public key, and its value starts with a signature, as in IPNS.
import { setTimeout as sleep } from 'node:timers/promises';
import { noise } from '@chainsafe/libp2p-noise';
import { yamux } from '@chainsafe/libp2p-yamux';
import { generateKeyPair, publicKeyFromRaw } from '@libp2p/crypto/keys';
import { identify } from '@libp2p/identify';
import { kadDHT, passthroughMapper } from '@libp2p/kad-dht';
import { ping } from '@libp2p/ping';
import { tcp } from '@libp2p/tcp';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { check, timeEach } from '../timing.mjs';

const prefix = Buffer.from('/signed/');
let node;

async function validate(key, value) {
  const owner = publicKeyFromRaw(key.subarray(prefix.length));
  if (!(await owner.verify(value.subarray(64), value.subarray(0, 64)))) throw new Error('Forged');
}

async function join(addresses, clientMode) {
  const dht = kadDHT({
    clientMode,
    // As many holders as Voile has. With its default of 20 it is slower.
    kBucketSize: 6,
    initialQuerySelfInterval: 10,
    peerInfoMapper: passthroughMapper,
    validators: { signed: validate },
    selectors: { signed: () => 0 },
  });
  const joined = await createLibp2p({
    addresses: { listen: clientMode ? [] : ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    // All peers have one IP address here.
    connectionManager: { inboundConnectionThreshold: Infinity, maxIncomingPendingConnections: 256 },
    services: { dht, identify: identify(), ping: ping() },
  });
  for (const address of addresses) await joined.dial(multiaddr(address));
  while (joined.services.dht.routingTable.size < Math.min(addresses.length, 1)) await sleep(10);
  return joined;
}

export async function network(size) {
  const [addresses, nodes] = [[], []];
  while (nodes.length < size) {
    nodes.push(await join(addresses.slice(0, 1), false));
    addresses.push(String(nodes.at(-1).getMultiaddrs()[0]));
    if (nodes.length === 1) continue;
    const { services, peerId } = nodes.at(-1);
    await Array.fromAsync(services.dht.getClosestPeers(peerId.toMultihash().bytes));
  }
  return addresses;
}

export async function start(addresses) {
  node = await join(addresses, true);
}

export async function put(values) {
  const owned = [];
  for (const value of values) {
    const owner = await generateKeyPair('Ed25519');
    owned.push({ owner, key: Buffer.concat([prefix, owner.publicKey.raw]), value });
  }
  const times = await timeEach(owned, async ({ owner, key, value }) => {
    const bytes = Buffer.from(value);
    await node.contentRouting.put(key, Buffer.concat([await owner.sign(bytes), bytes]));
  });
  return { times, pairs: owned.map(({ key, value }) => [key.toString('hex'), value]) };
}

export function get(pairs) {
  return timeEach(pairs, async ([key, value]) => {
    const signed = await node.contentRouting.get(Buffer.from(key, 'hex'));
    check(String(Buffer.from(signed.subarray(64))), value);
  });
}

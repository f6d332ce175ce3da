import { webSockets } from '@libp2p/websockets';
import { IDBBlockstore } from 'blockstore-idb';
import { IDBDatastore } from 'datastore-idb';
import { startHelia } from '../helia.mjs';
import { check, timeReading, withDigest } from '../timing.mjs';

let node;

export async function start(name, address) {
  const [blockstore, datastore] = [new IDBBlockstore(name), new IDBDatastore(`${name} data`)];
  await Promise.all([blockstore.open(), datastore.open()]);
  node = await startHelia({ blockstore, datastore }, [webSockets()]);
  await node.dial(address);
}

export async function read(cid) {
  const reading = await timeReading(() => node.cat(cid));
  await node.helia.stop();
  return withDigest(reading);
}

export async function firstValue(address, [cid, value]) {
  await start('helia', address);
  for await (const piece of node.cat(cid)) check(new TextDecoder().decode(piece), value);
  return performance.now();
}

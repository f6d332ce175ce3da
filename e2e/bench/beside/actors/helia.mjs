import { createReadStream, rmSync } from 'node:fs';
import { unixfs } from '@helia/unixfs';
import { tcp } from '@libp2p/tcp';
import { webSockets } from '@libp2p/websockets';
import { FsBlockstore } from 'blockstore-fs';
import { startHelia } from '../helia.mjs';
import { timeReading } from './reading.mjs';

let node;
let folder;

/** Takes the place of the node before it, and gives its addresses. */
export async function start(storage) {
  await node?.helia.stop();
  if (folder) rmSync(folder, { recursive: true });
  const blockstore = new FsBlockstore((folder = storage));
  await blockstore.open();
  const listen = ['/ip4/127.0.0.1/tcp/0', '/ip4/127.0.0.1/tcp/0/ws'];
  node = await startHelia({ blockstore }, [tcp(), webSockets()], listen);
  const addresses = node.helia.libp2p.getMultiaddrs().map(String);
  const find = (isWeb) => addresses.find((address) => address.includes('/ws') === isWeb);
  return { tcp: find(false), ws: find(true) };
}

export const add = async (path) =>
  String(await unixfs(node.helia).addByteStream(createReadStream(path)));

export const addText = async (text) => String(await unixfs(node.helia).addBytes(Buffer.from(text)));

export async function read(source, address, cid) {
  await node.dial(address);
  return timeReading(source, () => node.cat(cid));
}

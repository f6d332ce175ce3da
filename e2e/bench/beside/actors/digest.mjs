// A native peer that reads a file too large to compare in memory.
import { createHash } from 'node:crypto';
import { createPeer } from '../../../../dist/node/hosts/node/index.js';

export async function digestOf(options, link) {
  const peer = await createPeer({ serve: false, webrtc: false, ...options });
  const hash = createHash('sha256');
  for await (const piece of await peer.files.read(link)) hash.update(piece);
  await peer.close();
  return hash.digest('hex');
}

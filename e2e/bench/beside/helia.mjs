// Helia as its documents advise for speed and size: the light build, with bitswap alone. It has no
// router, so it is told its one peer.
import { noise } from '@chainsafe/libp2p-noise';
import { yamux } from '@chainsafe/libp2p-yamux';
import { withBitswap } from '@helia/bitswap';
import { withLibp2pLight } from '@helia/libp2p';
import { unixfs } from '@helia/unixfs';
import { identify } from '@libp2p/identify';
import { multiaddr } from '@multiformats/multiaddr';
import { createHeliaLight } from 'helia';
import { CID } from 'multiformats/cid';

export async function startHelia(stores, transports, listen = []) {
  const libp2p = {
    addresses: { listen },
    transports,
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    // A page refuses to dial loopback without this.
    connectionGater: { denyDialMultiaddr: (address) => !`${address}`.startsWith('/ip4/127.') },
    services: { identify: identify() },
  };
  const bitswap = { sendWantlistDebounce: 0, sendBlocksDebounce: 0 };
  const helia = withBitswap(withLibp2pLight(createHeliaLight(stores), libp2p), bitswap);
  await helia.start();
  return {
    helia,
    dial: (address) => helia.libp2p.dial(multiaddr(address)),
    cat: (cid) => unixfs(helia).cat(CID.parse(cid)),
  };
}

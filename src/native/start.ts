// Starts a native peer.
import { invalid } from '../api/arguments.js';
import type { Peer, PeerOptions } from '../api/peer.js';
import { assemble, type Parts } from '../core/assemble.js';
import { peerOf } from '../core/peer.js';
import { inMemory, parseSettings, type Settings } from '../core/settings.js';
import { MemoryStore } from '../core/store/memory-store.js';
import { system } from '../host/system.js';
import { connectDirectly, connectThrough, parseProxy } from './connect.js';
import { openDiskStore } from './disk-store.js';
import { lookUpText } from './dns.js';
import { nativePrimitives } from './primitives.js';
import { tcpDialer } from './tcp.js';
import { webSocketDialer } from './websocket.js';

export async function assembleNative(settings: Settings, report = system.report): Promise<Parts> {
  const { proxy, bootstrap, storage } = settings;
  const connect = proxy === undefined ? connectDirectly : connectThrough(parseProxy(proxy));
  if (proxy !== undefined && bootstrap.some((entry) => 'name' in entry)) {
    throw invalid(
      'bootstrap',
      'TXT records cannot be looked up through a proxy; list the addresses instead',
    );
  }
  const platform = {
    ...system,
    report,
    primitives: nativePrimitives,
    store: storage === inMemory ? new MemoryStore() : await openDiskStore(storage),
    dialers: [webSocketDialer(connect), tcpDialer(connect)],
    lookUpText: proxy === undefined ? lookUpText : undefined,
  };
  return assemble(platform, settings);
}

/**
 * Starts a peer. It resolves without waiting for the network: see `Peer.ready`.
 *
 * @example
 * const peer = await createPeer({ bootstrap: ['ws://127.0.0.1:5150'], storage: 'my-app' });
 */
export async function createPeer(options?: PeerOptions): Promise<Peer> {
  const settings = parseSettings(options, inMemory);
  return peerOf(await assembleNative(settings), settings.safety);
}

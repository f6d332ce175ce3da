// Starts native peers: a client, a relay, or a whole network of relays on loopback.
import { join } from 'node:path';
import type { Peer, PeerOptions } from '../api/peer.js';
import { assemble, type Parts } from '../core/assemble.js';
import { peerOf } from '../core/peer.js';
import { inMemory, parseSettings, type Settings } from '../core/settings.js';
import { MemoryStore } from '../core/store/memory-store.js';
import { system } from '../host/system.js';
import { openDiskStore } from './disk-store.js';
import { listen } from './listener.js';
import { nativePrimitives } from './primitives.js';
import { webSocketDialer } from './websocket.js';

async function assembleNative(settings: Settings): Promise<Parts> {
  const store =
    settings.storage === inMemory ? new MemoryStore() : await openDiskStore(settings.storage);
  return assemble(
    { ...system, primitives: nativePrimitives, store, dialers: [webSocketDialer] },
    settings,
  );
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

export interface RelayOptions {
  host: string;
  port: number;
  bootstrap?: readonly string[];
  storage?: string;
}

export interface Relay {
  id: string;
  addresses: string[];
  close(): Promise<void>;
}

/** Resolves once the relay has made its first attempt to join. */
export async function startRelay({ host, port, bootstrap, storage }: RelayOptions): Promise<Relay> {
  // A relay has no data of its own to hide, so it builds no routes.
  const settings = parseSettings({ bootstrap, storage, safety: 'direct' }, inMemory);
  const listener = await listen(host, port);
  const { addresses } = listener;
  const parts = await assembleNative({ ...settings, addresses }).catch(async (error: unknown) => {
    await listener.close();
    throw error;
  });
  listener.serve((pipe) => parts.links.accept(pipe, { transport: 'websocket' }));
  await parts.attachment.isOnline(parts.runtime.signal);
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= parts.close().finally(() => listener.close()));
  return { id: parts.self.id, addresses, close };
}

export interface Devnet {
  relays: Relay[];
  bootstrap: string[];
  close(): Promise<void>;
}

/** The relays take ports from `port` upwards, or free ones if it is 0. */
export async function startDevnet(
  count: number,
  { port, bootstrap = [], storage }: Omit<RelayOptions, 'host'>,
): Promise<Devnet> {
  const relays: Relay[] = [];
  const addresses = (): string[] => relays.flatMap((relay) => relay.addresses);
  const close = async (): Promise<void> => {
    await Promise.all(relays.map((relay) => relay.close()));
  };
  try {
    for (let index = 0; index < count; index++) {
      const relay = await startRelay({
        host: '127.0.0.1',
        port: port && port + index,
        bootstrap: [...bootstrap, ...addresses().slice(0, 3)],
        storage: storage && storage !== inMemory ? join(storage, `relay-${index + 1}`) : undefined,
      });
      relays.push(relay);
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { relays, bootstrap: addresses(), close };
}

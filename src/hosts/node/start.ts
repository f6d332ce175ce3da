// Starts a native peer.
import { invalid } from '../../api/arguments.js';
import { assemble, type Parts } from '../../core/peer/assemble.js';
import type { Platform } from '../../core/base/platform.js';
import { limits } from '../../core/base/limits.js';
import type { Carrier } from '../../core/net/link/link.js';
import { udpDialer } from '../../core/net/link/rtc-pipes.js';
import { inMemory, type Settings } from '../../core/peer/settings.js';
import { MemoryStore } from '../../core/base/store/memory-store.js';
import { openVault } from '../../core/base/store/vault.js';
import { system } from '../system.js';
import { connectDirectly, connectThrough, parseProxy } from './transports/connect.js';
import { openDiskStore, type DiskStore } from './store/disk-store.js';
import { textFetcher } from './transports/fetch-text.js';
import { lookUpText } from './transports/dns.js';
import { everyAddress, hostlessAddressesOf } from './listen/addresses.js';
import type { ListenOptions } from './listen/options.js';
import { openPorts, type Ports } from './listen/ports.js';
import { nativePrimitives } from './crypto/primitives.js';
import { folderReader } from './files/read-folder.js';
import { nativeRtc } from './transports/rtc.js';
import { tcpDialer } from './transports/tcp.js';
import { webSocketDialer } from './transports/websocket.js';
import { nativeZstd } from './zstd.js';

export interface Listening extends ListenOptions {
  /** What the peer is to publish, now that its ports are known. */
  publish(ports: Ports): Pick<Settings, 'addresses' | 'listening'>;
  onConnection?(carrier: Carrier): void;
}

export type NativeParts = Parts & {
  /** The store under the encrypted one, unless the peer keeps nothing. */
  disk?: DiskStore;
};

export async function assembleNative(
  settings: Settings,
  listening?: Listening,
  primitives = nativePrimitives,
): Promise<NativeParts> {
  const { proxy, bootstrap, storage, password } = settings;
  const connect = proxy === undefined ? connectDirectly : connectThrough(parseProxy(proxy));
  if (proxy !== undefined && bootstrap.some((entry) => 'name' in entry)) {
    throw invalid(
      'bootstrap',
      'TXT records cannot be looked up through a proxy; list the addresses instead',
    );
  }
  const rtc = settings.webrtc ? nativeRtc : undefined;
  const host = { ...system, primitives };
  const disk = storage === inMemory ? undefined : await openDiskStore(storage);
  const platform = {
    ...host,
    report: listening?.report ?? system.report,
    store: disk ? await openVault(disk, host, { password }) : new MemoryStore(),
    dialers: [webSocketDialer(connect), tcpDialer(connect), ...(rtc ? [udpDialer(rtc)] : [])],
    rtc,
    zstd: nativeZstd,
    readFolder: folderReader(storage === inMemory ? undefined : storage),
    fetchText: textFetcher(connect),
    lookUpText: proxy === undefined ? lookUpText : undefined,
  };
  const parts = listening
    ? await assembleListening(platform, settings, listening)
    : await assemble(platform, settings);
  return Object.assign(parts, { disk });
}

async function assembleListening(
  platform: Platform,
  settings: Settings,
  listening: Listening,
): Promise<Parts> {
  let ports: Ports | undefined;
  try {
    ports = await openPorts(listening, platform.store);
    const parts = await assemble(platform, {
      ...settings,
      ...listening.publish(ports),
    });
    ports.serve((pipe, carrier) => {
      listening.onConnection?.(carrier);
      parts.links.accept(pipe, carrier);
    });
    return { ...parts, close: () => parts.close().finally(() => ports!.close()) };
  } catch (error) {
    await Promise.all([ports?.close(), platform.store.close()]);
    throw error;
  }
}

export function listeningOf({ listen, webrtc }: Settings): Listening | undefined {
  if (!listen) return undefined;
  const options: ListenOptions = {
    host: listen.host ?? everyAddress(),
    port: listen.port,
    transports: webrtc ? ['websocket', 'tcp', 'udp'] : ['websocket', 'tcp'],
    maxConnections: limits.link.count + 3 * limits.link.handshakes,
    report: system.report,
  };
  return {
    ...options,
    publish: (ports) => ({ addresses: [], listening: hostlessAddressesOf(options, ports) }),
  };
}

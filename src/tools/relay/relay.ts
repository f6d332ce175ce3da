// Starts a relay, or a whole network of them on loopback.
import { join } from 'node:path';
import type { PeerOptions } from '../../api/peer.js';
import { assembleNative, type NativeParts } from '../../hosts/node/relay-entry.js';
import {
  defaultQuotas,
  inMemory,
  limits,
  parseJoinEntry,
  parseSettings,
  type Quotas,
} from '../../hosts/node/formats.js';
import {
  addressesOf,
  checkReach,
  completed,
  hostlessAddressesOf,
  isWildcard,
} from '../../hosts/node/listen/addresses.js';
import {
  listenTransports,
  type ListenOptions,
  type ListenTransport,
} from '../../hosts/node/listen/options.js';
import type { Ports } from '../../hosts/node/listen/ports.js';
import { Log } from './log.js';

export interface RelayOptions
  extends
    Pick<PeerOptions, 'bootstrap' | 'storage' | 'networkKey' | 'proxy'>,
    Pick<ListenOptions, 'certificate' | 'site' | 'proxies'> {
  host: string;
  port: number;
  /** The addresses to publish, in place of those that the relay listens on. */
  announce?: string[];
  /** Chooses those addresses once the ports are known. */
  announceAt?: (ports: Ports) => string[];
  transports?: readonly ListenTransport[];
  quotas?: Quotas;
  /** Makes the relay a host's: it accepts only the hosts in `join`, or with `open` any relay. */
  peering?: { join: readonly string[]; open: boolean };
  log?: Log;
  /** Runs once the relay listens, before the wait for its first attempt to join. */
  prepare?: (parts: NativeParts) => Promise<void>;
}

export interface Relay {
  id: string;
  addresses: string[];
  parts: NativeParts;
  close(): Promise<void>;
}

/** Resolves once the relay has made its first attempt to join. */
export async function startRelay(options: RelayOptions): Promise<Relay> {
  const {
    host,
    port,
    announce,
    announceAt,
    certificate,
    site,
    proxies,
    transports = listenTransports,
    quotas = defaultQuotas,
    peering,
    log = new Log('error'),
    prepare,
    ...peer
  } = options;
  // A relay has no data of its own to hide, so it builds no routes.
  const settings = parseSettings({ ...peer, safety: 'direct', serve: false }, inMemory);
  const listening: ListenOptions = {
    host,
    port,
    transports,
    certificate,
    site,
    proxies,
    announce,
    maxConnections: quotas.clients + limits.link.count + 3 * limits.link.handshakes,
    report: (error) => log.error(error),
  };
  const parts = await assembleNative(
    {
      ...settings,
      quotas,
      peering: peering && { ...peering, join: peering.join.map(parseJoinEntry) },
    },
    {
      ...listening,
      onConnection: (carrier) => log.connection(carrier.transport, carrier.host),
      publish(ports) {
        const chosen = announceAt?.(ports) ?? announce;
        const addresses = chosen ? completed(chosen, ports) : addressesOf(listening, ports);
        checkReach(addresses);
        // The relay does not seek its public address if the operator named one, or if others see
        // only a proxy's.
        const mayMove = !chosen && isWildcard(ports) && peer.proxy === undefined;
        return { addresses, listening: mayMove ? hostlessAddressesOf(listening, ports) : [] };
      },
    },
  );
  const { self, attachment, runtime } = parts;
  runtime.logged.on((event) => log.fromCore(event));
  await prepare?.(parts).catch(async (error: unknown) => {
    await parts.close();
    throw error;
  });
  await attachment.isOnline(runtime.signal);
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= parts.close());
  return { id: self.id, addresses: self.info.addresses, parts, close };
}

export interface Devnet {
  relays: Relay[];
  /** Each relay's first address. */
  bootstrap: string[];
  close(): Promise<void>;
}

/** The relays take ports from `port` upwards, or free ones if it is 0. */
export async function startDevnet(
  count: number,
  options: Omit<RelayOptions, 'host'> & { host?: string },
): Promise<Devnet> {
  const { port, bootstrap = [], storage } = options;
  const relays: Relay[] = [];
  const addresses = (): string[] => relays.map((relay) => relay.addresses[0]!);
  const close = async (): Promise<void> => {
    await Promise.all(relays.map((relay) => relay.close()));
  };
  try {
    for (let index = 0; index < count; index++) {
      const relay = await startRelay({
        host: '127.0.0.1',
        ...options,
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

import { checkOptions, checkString, invalid, kindOf } from '../api/arguments.js';
import type { PeerOptions } from '../api/peer.js';
import { utf8 } from './crypto/bytes.js';
import { deriveKey } from './crypto/vld0.js';
import { limits } from './limits.js';
import { defaultSafety, parseSafety, type SafetyChoice } from './onion/privacy.js';
import { parseBootstrapEntry, type BootstrapEntry } from './routing/bootstrap.js';

export const inMemory = ':memory:';

/** What a peer spends on others, at most. */
export interface Quotas {
  clients: number;
  circuits: number;
  storageBytes: number;
  bytesPerSecond: number;
}

export const defaultQuotas: Quotas = {
  clients: limits.link.clients,
  circuits: limits.onion.servedCircuits,
  storageBytes: limits.records.heldBytes,
  bytesPerSecond: Infinity,
};

/** A peer's options, checked and with defaults filled in. */
export interface Settings {
  bootstrap: BootstrapEntry[];
  storage: string;
  safety: SafetyChoice;
  networkKey: Uint8Array | undefined;
  /** For the host, which must either use it or refuse it. */
  proxy: string | undefined;
  /** Where others can dial this peer. A peer with an address is a relay. */
  addresses: string[];
  quotas: Quotas;
}

export function parseSettings(options: PeerOptions | undefined, defaultStorage: string): Settings {
  const given = checkOptions('options', options, [
    'bootstrap',
    'storage',
    'safety',
    'networkKey',
    'proxy',
  ]);
  const { bootstrap = [], storage = defaultStorage, networkKey, proxy } = given;
  if (!Array.isArray(bootstrap)) {
    throw invalid('bootstrap', `expected an array of addresses, got ${kindOf(bootstrap)}`);
  }
  if (bootstrap.length > limits.routing.bootstrapAddresses) {
    throw invalid('bootstrap', `it has more than ${limits.routing.bootstrapAddresses} addresses`);
  }
  if (checkString('storage', storage) === '') throw invalid('storage', 'it is empty');
  return {
    bootstrap: Array.from(new Set(bootstrap), parseBootstrapEntry),
    storage,
    safety: parseSafety(given.safety, defaultSafety),
    networkKey: networkKey === undefined ? undefined : parseNetworkKey(networkKey),
    proxy: proxy === undefined ? undefined : checkString('proxy', proxy),
    addresses: [],
    quotas: defaultQuotas,
  };
}

/** An outsider can test guesses against one handshake, so a short key is no key. */
export function parseNetworkKey(value: unknown): Uint8Array {
  const text = checkString('network key', value);
  if (text.length >= limits.link.networkKeyLength) return deriveKey('network key', utf8(text));
  throw invalid('network key', `it must have at least ${limits.link.networkKeyLength} characters`);
}

import { checkOptions, checkString, invalid, kindOf } from '../api/arguments.js';
import type { PeerOptions } from '../api/peer.js';
import { limits } from './limits.js';
import { defaultSafety, parseSafety, type SafetyChoice } from './onion/privacy.js';
import { parseAddress } from './wire/address.js';

export const inMemory = ':memory:';

/** A peer's options, checked and with defaults filled in. */
export interface Settings {
  bootstrap: string[];
  storage: string;
  safety: SafetyChoice;
  /** Where others can dial this peer. A peer with an address is a relay. */
  addresses: string[];
}

export function parseSettings(options: PeerOptions | undefined, defaultStorage: string): Settings {
  const given = checkOptions('options', options, ['bootstrap', 'storage', 'safety']);
  const { bootstrap = [], storage = defaultStorage } = given;
  if (!Array.isArray(bootstrap)) {
    throw invalid('bootstrap', `expected an array of addresses, got ${kindOf(bootstrap)}`);
  }
  if (bootstrap.length > limits.routing.bootstrapAddresses) {
    throw invalid('bootstrap', `it has more than ${limits.routing.bootstrapAddresses} addresses`);
  }
  if (checkString('storage', storage) === '') throw invalid('storage', 'it is empty');
  return {
    bootstrap: [
      ...new Set(Array.from(bootstrap, (item) => parseAddress('bootstrap address', item))),
    ],
    storage,
    safety: parseSafety(given.safety, defaultSafety),
    addresses: [],
  };
}

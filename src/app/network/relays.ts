// The relays that this device was given or has met, and which of them a link should name.
import type { Status } from 'voile';

export interface Relay {
  address: string;
  /** Absent if it has never answered. */
  id?: string;
  isUp: boolean;
  /** Who named it: the person, the app's site, or another relay. */
  source: 'own' | 'site' | 'met';
}

const relaysInLink = 2;

/** An address without the `#ID` that may pin its relay. */
export function withoutId(address: string): string {
  return address.split('#')[0]!;
}

/** Why a browser cannot use a relay's address, if it cannot. The peer checks the rest of its form. */
export function problemWithRelay(
  address: string,
  { webrtc, isSecure }: { webrtc: boolean; isSecure: boolean },
): string | undefined {
  const [, scheme] = /^(\w+):/.exec(address) ?? [];
  if (scheme === 'tcp' || scheme === 'dns') {
    return `A browser cannot use ${address}. Ask for the relay’s wss:// or udp:// address.`;
  }
  if (!/^(wss?|udp|https):\/\/./.test(address)) {
    return `${address} is not a relay’s address, which starts with wss:// or udp://.`;
  }
  const isLoopback = /^ws:\/\/(localhost|127\.[\d.]+|\[::1\])([:/#]|$)/.test(address);
  if (scheme === 'ws' && isSecure && !isLoopback) {
    return `A secure page cannot use ${address}. Ask for the relay’s wss:// or udp:// address.`;
  }
  if (scheme === 'udp' && !webrtc) {
    return `${address} needs “Connect to other devices”. Switch that on, or use a wss:// address.`;
  }
  return undefined;
}

/** Those that were `given` come first, in their order. `own` are those that the person added. */
export function listRelays(
  { knownRelays, links }: Pick<Status, 'knownRelays' | 'links'>,
  given: readonly string[],
  own: readonly string[],
): Relay[] {
  // A relay without storage comes back at its old address under a new ID, which is the one that is up.
  const known = knownRelays.toSorted((left, right) => Number(right.up) - Number(left.up));
  const named = given.map((address): Relay => {
    // A host's relay listens at the host's own address.
    const dialled = withoutId(address).replace(/^https(.*?)\/*$/, 'wss$1');
    // A relay may be dialled under a name that it does not announce.
    const link = links.find((each) => each.address === dialled);
    const relay = known.find(({ id, addresses }) =>
      link ? id === link.peer : addresses.includes(dialled),
    );
    const source = own.includes(address) ? 'own' : 'site';
    return { address, id: link?.peer ?? relay?.id, isUp: !!link || !!relay?.up, source };
  });
  const met: Relay[] = [];
  for (const { id, addresses, up } of known) {
    const isListed = (other: Relay): boolean =>
      other.id === id || addresses.includes(withoutId(other.address));
    const address = addresses.find((each) => !each.startsWith('tcp:')) ?? addresses[0];
    if (address && !named.some(isListed) && !met.some(isListed)) {
      met.push({ address, id, isUp: up, source: 'met' });
    }
  }
  return [...named, ...met.sort((left, right) => left.address.localeCompare(right.address))];
}

/**
 * Working relays that the device was given, or else working ones that it has met. Offline nothing is
 * known to work, and the site's relays are the likeliest to.
 */
export function relaysForLink(all: readonly Relay[]): string[] {
  const usable = all.filter(({ address }) => /^(wss?|udp):/.test(address));
  const from = (source: Relay['source']): Relay[] =>
    usable.filter((relay) => relay.source === source);
  const choices = [
    usable.filter(({ isUp, source }) => isUp && source !== 'met'),
    usable.filter(({ isUp }) => isUp),
    [...from('site'), ...from('own')],
  ];
  const chosen = choices.find((relays) => relays.length > 0) ?? [];
  return chosen.slice(0, relaysInLink).map(({ address }) => address);
}

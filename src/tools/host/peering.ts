// What a host says of the relays that it accepts: to its clients in `bootstrap.json`, and to its
// operator in the log and the status. The joining itself is the core's `Peering`.
import type { JoinStatus, Parts } from '../../hosts/node/relay-entry.js';
import type { HostContext } from './context.js';

export interface PeeringStatus {
  /** Whether any relay is taken, beside those that are accepted. */
  open: boolean;
  /** How many relays are accepted, directly or through other hosts. The host's own is one. */
  accepted: number;
  /** The hosts that the operator has named. */
  hosts: JoinStatus[];
}

export function peeringStatus({ peering, accepted }: Parts): PeeringStatus {
  return { open: peering!.isOpen, accepted: accepted.relays.length, hosts: peering!.status() };
}

export function startPeering({ site, parts, log }: HostContext): void {
  const peering = parts.peering!;
  site.publishJson('/bootstrap.json', () => peering.file());
  const logged = new Map<string, string>();
  peering.checked.on(() => {
    for (const { url, state, problem } of peering.status()) {
      if (logged.get(url) === `${state} ${problem}`) continue;
      logged.set(url, `${state} ${problem}`);
      if (state === 'joined') log.info('host-joined', { url });
      else log.warning(`host-${state}`, { url, problem });
    }
  });
  let count = parts.accepted.relays.length;
  parts.accepted.changed.on(() => {
    const { relays } = parts.accepted;
    if (relays.length === count) return;
    count = relays.length;
    log.info('accepted-relays', { addresses: relays.map(({ addresses }) => addresses[0]) });
  });
}

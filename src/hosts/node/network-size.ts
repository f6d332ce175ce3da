// Whether the relays that this relay knows, with itself, are enough for its clients' routes.
import type { Parts } from '../../core/peer/assemble.js';
import { limits } from '../../core/base/limits.js';
import { shortageOf } from '../../core/net/onion/hop-selector.js';
import { areEnough } from '../../core/net/onion/one-operator.js';
import { keyOf } from '../../core/net/routing/distance.js';
import { subnetsOf } from '../../core/net/routing/subnets.js';
import { countSubnets } from '../../core/net/routing/table.js';
import { offers } from '../../core/base/wire/dial-info.js';

export interface NetworkSize {
  /** How many subnets have a relay that is up. On a local network each relay counts as one. */
  subnets: number;
  /** Why clients cannot build routes of the default length from those relays, if they cannot. */
  problem?: string;
  /** Whether that is by design: a host that has accepted too few others, as each does at first. */
  isOneOperator: boolean;
}

export function networkSizeOf({
  self,
  table,
  accepted,
}: Pick<Parts, 'self' | 'table'> & Partial<Pick<Parts, 'accepted'>>): NetworkSize {
  const own = { info: self.info, key: keyOf(self.id), subnet: subnetsOf(self.info)[0] };
  const relays = [own, ...table.alive()].filter(({ info }) => offers(info, 'hop'));
  const lack = shortageOf(relays, limits.onion.defaultHops);
  const subnets = countSubnets(relays);
  const isHost = !!accepted?.listOf(self.id);
  if (isHost && !areEnough(accepted!.relays) && !areEnough(relays.map(({ info }) => info))) {
    const problem = `Routes need ${limits.onion.fewestRelays} hosts, each under another domain and in another subnet. Until they have joined (--join), an operator can see who talks to whom`;
    return { subnets, problem, isOneOperator: true };
  }
  const problem = lack && `Routes ${lack}, itself included. Start a relay that is down, or add one`;
  return { subnets, problem, isOneOperator: false };
}

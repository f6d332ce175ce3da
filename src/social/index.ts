// `voile/social`: social data over any `Peer`, through its public API alone.
import type { Peer } from '../api/peer.js';
import { profilesOf, type Profiles } from './profiles.js';

export type { Profile, Profiles } from './profiles.js';

export interface Social {
  readonly profiles: Profiles;
}

/**
 * @example
 * const { profiles } = await createSocial(peer);
 * await profiles.update(user, { bio: 'Hello' });
 */
export async function createSocial(peer: Peer): Promise<Social> {
  return { profiles: profilesOf(peer) };
}

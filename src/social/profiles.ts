// A profile is a map in its user's tree. Anyone can put anything there, so readers keep only the
// fields that they know, and only if those are text.
import { checkFunction, checkOptions, checkString, invalid } from '../api/arguments.js';
import { hasCode } from '../api/errors.js';
import type { Change, WriteResult } from '../api/key-value.js';
import type { NetworkOptions, Subscription, UserId } from '../api/basics.js';
import type { Peer } from '../api/peer.js';

/** A field that was never set is `''`. */
export interface Profile {
  name: string;
  bio: string;
}

export interface Profiles {
  get(user: UserId, options?: NetworkOptions): Promise<Profile>;
  /** Sets the given fields, and leaves the others. */
  update(user: UserId, fields: Partial<Profile>, options?: NetworkOptions): Promise<WriteResult>;
  /** Reports the profile as soon as it is known, and again at each change. */
  watch(
    user: UserId,
    listener: (profile: Profile) => void,
    options?: NetworkOptions,
  ): Promise<Subscription>;
}

const location = ['social', '1', 'profile'];
const fieldNames = ['name', 'bio'] as const;

export function profilesOf({ kv }: Peer): Profiles {
  const get: Profiles['get'] = async (user, options) =>
    profileIn(await kv.get(user, location, options));
  return {
    get,

    async update(user, fields, options) {
      const given = checkOptions('profile', fields, fieldNames);
      const names = fieldNames.filter((name) => given[name] !== undefined);
      if (names.length === 0) {
        throw invalid('profile', `give at least one of ${fieldNames.join(', ')}`);
      }
      for (const name of names) checkString(name, given[name]);
      const writes = names.map((name) => ({ path: [...location, name], value: given[name]! }));
      return kv.batch(user, writes, options);
    },

    async watch(user, listener, options) {
      checkFunction('listener', listener);
      let profile = profileIn(undefined);
      // Changes that come while the profile is being read are applied on top of it.
      let early: Change[] | undefined = [];
      const onChange = (change: Change): void => {
        if (early) return void early.push(change);
        profile = changed(profile, change);
        listener(profile);
      };
      const subscription = await kv.watch(user, location, onChange, options);
      try {
        profile = early.reduce(changed, await get(user, options));
        listener(profile);
      } catch (error) {
        // Offline and with no copy: the watch brings the profile when the network returns.
        if (!hasCode(error, 'unreachable')) {
          await subscription.cancel();
          throw error;
        }
      }
      early = undefined;
      return subscription;
    },
  };
}

function profileIn(value: unknown): Profile {
  const { name, bio } = Object(value) as Record<string, unknown>;
  return { name: typeof name === 'string' ? name : '', bio: typeof bio === 'string' ? bio : '' };
}

function changed(profile: Profile, { path, value }: Change): Profile {
  const [field, deeper] = path.slice(location.length);
  if (field === undefined) return profileIn(value);
  return profileIn({ ...profile, [field]: deeper === undefined ? value : undefined });
}

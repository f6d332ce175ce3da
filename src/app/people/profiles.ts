// The profiles that are on the screen, each loaded once however many posts show it.
import { useEffect } from 'preact/hooks';
import type { UserId } from 'voile';
import type { Social } from 'voile/social';
import { Recent } from '../../common/recent.js';
import { useSocial } from '../context.js';
import { mostAvatarPixels, pictureUrl } from '../files/pictures.js';
import { networkReturned } from '../hooks.js';
import { SharedState, useShared } from '../shared-state.js';
import { shownName } from '../words.js';

export interface ShownProfile {
  name: string;
  bio: string;
  avatar?: string;
  isAlias?: boolean;
  state: 'loading' | 'loaded' | 'failed';
}

const caches = new WeakMap<Social, Recent<UserId, SharedState<ShownProfile>>>();

async function load(social: Social, user: UserId, state: SharedState<ShownProfile>): Promise<void> {
  try {
    const { name, bio, avatar, alias } = await social.profiles.get(user, { cached: true });
    const before = state.value.avatar;
    state.set({
      name: shownName(name, 'No name'),
      bio,
      avatar: avatar && before,
      isAlias: alias,
      state: 'loaded',
    });
    const url =
      avatar &&
      (await pictureUrl(new Blob([avatar as BlobPart]), mostAvatarPixels).catch(() => undefined));
    if (url !== state.value.avatar) state.set({ ...state.value, avatar: url });
    if (before) URL.revokeObjectURL(before);
  } catch {
    if (state.value.state !== 'loaded') state.set({ name: 'Someone', bio: '', state: 'failed' });
  }
}

function stateOf(social: Social, user: UserId): SharedState<ShownProfile> {
  if (!caches.has(social)) {
    const made = new Recent<UserId, SharedState<ShownProfile>>(5000);
    caches.set(social, made);
    social
      .onChange(({ kind, user: whose }) => {
        const known = (kind === 'profile' || kind === 'people') && made.get(whose!);
        if (known) void load(social, whose!, known);
      })
      .catch(() => {});
  }
  const cache = caches.get(social)!;
  if (!cache.get(user)) {
    cache.set(user, new SharedState<ShownProfile>({ name: '…', bio: '', state: 'loading' }));
    void load(social, user, cache.get(user)!);
  }
  return cache.get(user)!;
}

export function useProfile(user: UserId): ShownProfile {
  const social = useSocial();
  const state = stateOf(social, user);
  const profile = useShared(state);
  const hasFailed = profile.state === 'failed';
  useEffect(() => {
    const again = (): void => void load(social, user, state);
    if (hasFailed) again();
    return hasFailed ? networkReturned.on(again) : undefined;
  }, [state, hasFailed]);
  return profile;
}

// Starts the app's peer, and starts it anew in every tab when its settings change.
import { deleteDB } from 'idb';
import { createPeer, type Peer } from 'voile';
import { createMirrors } from 'voile/social';
import { hasCode } from '../../api/errors.js';
import { draftsSaved } from '../composer/kept-drafts.js';
import type { Device } from '../context.js';
import { networkReturned } from '../hooks.js';
import { place } from '../navigation.js';
import { SharedState } from '../shared-state.js';
import { setIconBadge } from '../shell/unread.js';
import {
  deviceSettings,
  givenRelays,
  peerOptions,
  saveDeviceSettings,
  type Site,
  storageName,
  type DeviceSettings,
} from './device-settings.js';
import { tabNews } from './other-tabs.js';
import { isRightKey, KeyNeeded } from './network-key.js';
import { loadSite } from './site.js';
import { isRestarting } from './restarting.js';
import { mayRestart } from './stop-question.js';

const closingTime = 3000;
const runningLock = `${storageName} running`;
const restarts = new BroadcastChannel(`${storageName} restart`);

let running: { peer: Peer; release: () => void } | undefined;
restarts.onmessage = () => void reloadWithOthers();

// The browser may keep a whole page for Back, where it hears of no logout and no lock.
addEventListener('pageshow', ({ persisted }) => {
  if (!persisted) return;
  document.body.hidden = true;
  void reloadAlone();
});

// A locked tab must not ask for a password that is gone: whatever is typed would become the new one.
tabNews.on((news) => {
  if (news.kind === 'password' && !news.isSet && !running) location.reload();
});

/** The key that the device has, or else the one in the link that opened the app. */
async function findKey(site: Site): Promise<string> {
  const saved = deviceSettings().networkKey;
  if (saved) return saved;
  const { networkKey } = place.value;
  if (!networkKey || !(await isRightKey(site, networkKey))) throw new KeyNeeded(!!networkKey);
  try {
    saveDeviceSettings({ networkKey });
  } catch {
    // In a browser that gives no storage, the key lasts as long as the tab.
  }
  return networkKey;
}

/** Without `insistsOnKey`, the device starts even if it has no key to its private network. */
export async function openDevice(
  password: string | undefined,
  insistsOnKey: boolean,
): Promise<Device> {
  const site = await loadSite();
  const settings = deviceSettings();
  if (site.needsKey && settings.usesHostRelays && insistsOnKey) {
    settings.networkKey = await findKey(site);
  }
  const options = peerOptions(settings, site);
  let hasNoStorage = false;
  // Joining the network keeps the worker busy, so the feed is read first.
  const attach = place.value.screen !== 'feed';
  const peer = await createPeer({ ...options, storage: storageName, password, attach }).catch(
    (error: unknown) => {
      if (!hasCode(error, 'storage-failed')) throw error;
      hasNoStorage = true;
      return createPeer({ ...options, storage: ':memory:' });
    },
  );
  const held = new Promise<void>((release) => (running = { peer, release }));
  navigator.locks.request(runningLock, { mode: 'shared' }, () => held).catch(() => {});
  const hasPassword = new SharedState(password !== undefined);
  tabNews.on((news) => {
    if (news.kind === 'password') hasPassword.set(news.isSet);
  });
  let join!: () => void;
  const joined = new Promise<void>((resolve) => (join = resolve)).then(() => peer.attach());
  if (attach) join();
  const mirrors = joined.then(() => createMirrors(peer));
  // These fail only once the peer has ended, which the connection's line says.
  void Promise.allSettled([mirrors, watchForReturn(peer)]);
  return {
    peer,
    mirrors,
    join,
    joined,
    relays: givenRelays(settings, site),
    site,
    options,
    hasNoStorage,
    hasPassword,
  };
}

function watchForReturn(peer: Peer): Promise<unknown> {
  let relays = 0;
  return peer.events.on('network', (figures) => {
    if (figures.relays > relays) networkReturned.emit();
    ({ relays } = figures);
  });
}

/** A peer that keeps nothing tries them first, so that no setting can keep the app from starting. */
export async function changeDeviceSettings(
  { site }: Device,
  change: Partial<DeviceSettings>,
): Promise<void> {
  const trial = await createPeer({
    ...peerOptions({ ...deviceSettings(), ...change }, site),
    storage: ':memory:',
  });
  await trial.close();
  if (!(await mayRestart())) return;
  saveDeviceSettings(change);
  await restartAllTabs();
}

export function restartAllTabs(): Promise<void> {
  restarts.postMessage('restart');
  return reloadWithOthers();
}

/** Tabs with different settings cannot share a peer, so each waits until all have left the old one. */
async function reloadWithOthers(): Promise<void> {
  isRestarting.set(true);
  await draftsSaved();
  // A peer whose storage has been erased has ended already.
  await running?.peer.close().catch(() => {});
  running?.release();
  await navigator.locks
    .request(runningLock, { signal: AbortSignal.timeout(closingTime) }, () => {})
    .catch(() => {});
  location.reload();
}

export async function reloadAlone(): Promise<void> {
  isRestarting.set(true);
  await draftsSaved();
  location.reload();
}

export async function eraseDevice(): Promise<void> {
  setIconBadge(0);
  await deleteDB(storageName);
  await restartAllTabs();
}

// Turns notifications on and off for an account, and keeps its subscription in step with the
// browser's. A browser has one subscription for the app, which all accounts on the device share.
import { base64urlnopad } from '@scure/base';
import { useEffect } from 'preact/hooks';
import * as v from 'valibot';
import type { Peer } from 'voile';
import type { Social } from 'voile/social';
import { showMessages } from '../../../worker/service/messages.js';
import { accountTable } from '../composer/kept-drafts.js';
import { go } from '../navigation.js';
import { serviceWorker } from '../start/updates.js';

const description = v.object({ peer: v.string(), key: v.pipe(v.string(), v.regex(/^[\w-]{87}$/)) });
export type PushHost = v.InferOutput<typeof description>;

/** How long the app's server has to answer, and a host to hear that a subscription has ended. */
const patience = 5000;
const mark = ['settings', 'notifications'] as const;

export const canPush = 'PushManager' in window && 'Notification' in window;

/** The push service of the host that serves the app. */
export async function findPushHost(): Promise<PushHost> {
  const signal = AbortSignal.timeout(patience);
  const response = await fetch('./push.json', { cache: 'no-store', signal }).catch(() => {
    throw new Error('The server of this app cannot be reached. Check your connection');
  });
  const found = v.safeParse(description, await response.json().catch(() => undefined));
  if (found.success) return found.output;
  throw new Error('The server of this app sends no notifications. One that runs voile host does');
}

async function registration(): Promise<ServiceWorkerRegistration | undefined> {
  await serviceWorker();
  return navigator.serviceWorker?.getRegistration();
}

async function browserSubscription({ key }: PushHost): Promise<PushSubscription> {
  const pushManager = (await registration())?.pushManager;
  if (!pushManager) {
    throw new Error('This window cannot take notifications. It may be a private one');
  }
  const known = await pushManager.getSubscription();
  const knownKey = known?.options.applicationServerKey;
  if (knownKey && base64urlnopad.encode(new Uint8Array(knownKey)) === key) return known;
  await known?.unsubscribe();
  return pushManager.subscribe({ userVisibleOnly: true, applicationServerKey: key }).catch(() => {
    throw new Error('This browser could not reach its push service, or has it switched off');
  });
}

/** Must be called from a click, since it asks for the browser's permission. */
export async function turnOn(peer: Peer, social: Social, host: PushHost): Promise<void> {
  if ((await Notification.requestPermission()) !== 'granted') {
    throw new Error(
      'The browser does not allow notifications. Allow them in its settings for this site',
    );
  }
  try {
    const subscription = (await browserSubscription(host)).toJSON();
    await social.push.subscribe({ host: host.peer, subscription });
  } catch (error) {
    await releaseBrowser(peer, social);
    throw error;
  }
  await peer.tables.put(accountTable(social.user), ...mark, true);
}

export async function turnOff(peer: Peer, social: Social): Promise<void> {
  if (!(await social.push.current())) return;
  await releaseBrowser(peer, social);
  const signal = AbortSignal.timeout(patience);
  await social.push.unsubscribe({ signal }).catch((error: unknown) => {
    // The subscription has ended here, and its host is told later.
    if (!signal.aborted) throw error;
  });
}

/** Ends the browser's subscription, unless another account uses it. */
async function releaseBrowser({ tables, users }: Peer, { user }: Social): Promise<void> {
  await tables.delete(accountTable(user), ...mark);
  for (const other of await users.list()) {
    if (await tables.get(accountTable(other), ...mark)) return;
  }
  const subscription = await (await registration())?.pushManager.getSubscription();
  // Without it the host's part still ends, and no push is sent.
  await subscription?.unsubscribe().catch(() => {});
}

/** A browser may replace its subscription or take its permission back, and a host may change its keys. */
async function catchUp(peer: Peer, social: Social): Promise<void> {
  const current = await social.push.current();
  if (!current) return;
  if (Notification.permission !== 'granted') return turnOff(peer, social);
  const host = await findPushHost();
  const subscription = (await browserSubscription(host)).toJSON();
  if (subscription.endpoint === current.endpoint && host.peer === current.host) return;
  await peer.ready();
  await social.push.subscribe({ host: host.peer, subscription });
}

async function dismissShown(): Promise<void> {
  if (document.hidden || Notification.permission !== 'granted') return;
  for (const shown of (await (await registration())?.getNotifications()) ?? []) shown.close();
}

export function useNotifications(peer: Peer, social: Social): void {
  useEffect(() => {
    if (!canPush) return undefined;
    const life = new AbortController();
    const { signal } = life;
    // What fails here, as it does offline, is tried again when the app is next opened.
    const onShown = (): void => void dismissShown().catch(() => {});
    catchUp(peer, social).catch(() => {});
    onShown();
    document.addEventListener('visibilitychange', onShown, { signal });
    navigator.serviceWorker?.addEventListener(
      'message',
      ({ data }) => data?.type === showMessages.type && go({ screen: 'messages' }),
      { signal },
    );
    return () => life.abort();
  }, [social]);
}

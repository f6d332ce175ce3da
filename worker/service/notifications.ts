// Shows that a message waits. A push says nothing more, and this worker has no key with which to look.
import { showMessages } from './messages.js';

declare const self: ServiceWorkerGlobalScope;

const tag = 'message';

export async function notify(): Promise<void> {
  const isInFront = (await windows()).some(({ focused }) => focused);
  // Browsers end a subscription whose pushes show nothing, so one is shown even to an app in use.
  await self.registration.showNotification('Voile', {
    body: 'A message is waiting',
    icon: 'icon-maskable.png',
    tag,
    silent: isInFront,
    renotify: !isInFront,
  } as NotificationOptions);
  if (!isInFront) return;
  for (const shown of await self.registration.getNotifications({ tag })) shown.close();
}

export async function openMessages(): Promise<void> {
  const [open] = await windows();
  open?.postMessage(showMessages);
  await (open?.focus() ?? self.clients.openWindow(`${self.registration.scope}#/messages`));
}

/** The app's windows, the one last in front first. Other pages may share its origin. */
async function windows(): Promise<WindowClient[]> {
  const all = await self.clients.matchAll({ type: 'window', includeUncontrolled: true });
  return all.filter(({ url }) => url.startsWith(self.registration.scope));
}

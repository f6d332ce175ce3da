// The app's service worker. It keeps the app for offline use, turns a tab's streams into responses,
// takes what other apps share, and shows notifications. It has no peer, and stores none of a user's
// data.
import { cleanupOutdatedCaches, precacheAndRoute } from 'workbox-precaching';
import type { Shared } from './messages.js';
import { notify, openMessages } from './notifications.js';
import { streamResponse } from './streaming.js';

declare const self: ServiceWorkerGlobalScope;

const sharedTime = 30_000;
let shared: { what: Shared; taken: () => void } | undefined;

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));

self.addEventListener('message', ({ data, ports: [port] }) => {
  if (data?.type === 'SKIP_WAITING') void self.skipWaiting();
  if (data?.type !== 'take shared') return;
  port?.postMessage(shared?.what);
  shared?.taken();
});

self.addEventListener('push', (event) => event.waitUntil(notify()));

self.addEventListener('notificationclick', (event) => {
  event.notification.close();
  event.waitUntil(openMessages());
});

self.addEventListener('fetch', (event) => {
  const { request } = event;
  const { scope } = self.registration;
  const path = request.url.startsWith(scope) ? request.url.slice(scope.length) : '';
  if (path.startsWith('stream/')) {
    event.respondWith(streamResponse(request, path.slice('stream/'.length)));
  } else if (path === 'share' && request.method === 'POST') event.respondWith(takeShare(event));
});

/**
 * Takes what another app shares. The content waits in memory for the page, so that nothing is
 * written outside the encrypted storage.
 */
async function takeShare(event: FetchEvent): Promise<Response> {
  const form = await event.request.formData().catch(() => new FormData());
  const texts = ['title', 'text', 'url']
    .map((name) => form.get(name))
    .filter((text) => typeof text === 'string' && text);
  const files = form
    .getAll('files')
    .filter((file) => typeof file !== 'string')
    .filter(({ name }) => name);
  const what = { text: (texts as string[]).join('\n'), files };
  const waiting = new Promise<void>((taken) => {
    shared = { what, taken };
    setTimeout(taken, sharedTime);
  });
  event.waitUntil(waiting.then(() => shared?.what === what && (shared = undefined)));
  return Response.redirect(`${self.registration.scope}#/shared`, 303);
}

cleanupOutdatedCaches();
precacheAndRoute(self.__WB_MANIFEST, { ignoreURLParametersMatching: [/./] });

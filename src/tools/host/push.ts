// A host's push service. It wakes a subscribed browser when a sender says that a message waits.
// `social/push/calls.ts` has the calls, which come over the network and not over HTTP: so they reach
// it from users of any host, hide their sender, and need a private network's key.
import { generateVAPIDKeys } from 'web-push';
import type { Peer } from '../../api/peer.js';
import { directPeerOf, TokenBucket, type Parts } from '../../hosts/node/relay-entry.js';
import { fromJson, toJson } from '../../social/json.js';
import {
  proofOf,
  pushRequest,
  ticketOf,
  type PushReply,
  type PushRequest,
} from '../../social/push/calls.js';
import { toolLimits } from '../limits.js';
import type { HostContext } from './context.js';
import { PushClient, type PushPoster, type VapidKeys } from './push-client.js';
import { PushQueue } from './push-queue.js';
import { pushTable, PushSubscriptions } from './push-subscriptions.js';

export async function startPush({ url, config, parts, site }: HostContext): Promise<void> {
  if (config.push === 'false') return;
  const peer = directPeerOf(parts);
  const keys = await vapidKeysOf(peer);
  await servePush(parts, new PushClient(url, keys, config['push-origin']));
  site.publishJson('/push.json', () => ({ peer: parts.self.id, key: keys.publicKey }));
}

/** Browsers bind each subscription to the public key, so the pair is made once and kept. */
async function vapidKeysOf({ tables }: Peer): Promise<VapidKeys> {
  const saved = (await tables.get(pushTable, 'keys', 'vapid')) as VapidKeys | undefined;
  if (saved) return saved;
  const { publicKey, privateKey } = generateVAPIDKeys();
  await tables.put(pushTable, 'keys', 'vapid', { publicKey, privateKey });
  return { publicKey, privateKey };
}

export async function servePush(parts: Parts, poster: PushPoster): Promise<void> {
  const { runtime } = parts;
  const peer = directPeerOf(parts);
  const subscriptions = new PushSubscriptions(runtime, peer.tables);
  await subscriptions.restore();
  const queue = new PushQueue(runtime, subscriptions, poster);
  const newcomers = new TokenBucket(runtime, toolLimits.push.newSubscriptions);

  async function answer(request: PushRequest): Promise<PushReply> {
    if ('unsubscribe' in request) {
      await subscriptions.delete(await ticketOf(peer, request.unsubscribe));
    } else if ('wake' in request) {
      // The answer does not wait, so a sender cannot tell from its delay that they are blocked.
      runtime.background(wake(request));
    } else {
      const { subscription, muted } = request;
      const ticket = await ticketOf(peer, request.subscribe);
      if (!poster.accepts(subscription)) return { refused: 'endpoint' };
      if (!subscriptions.has(ticket) && !newcomers.take()) return { refused: 'busy' };
      if (!(await subscriptions.set(ticket, subscription, muted))) return { refused: 'full' };
    }
    return {};
  }

  async function wake({
    wake: ticket,
    nonce,
    proof,
  }: Extract<PushRequest, { wake: string }>): Promise<void> {
    if (queue.isDue(ticket)) return;
    const row = await subscriptions.get(ticket);
    if (!row) return;
    for (const key of row.muted) if ((await proofOf(peer, key, nonce)) === proof) return;
    queue.add(ticket);
  }

  await peer.messages.onCall(async ({ data }) => {
    const request = fromJson(pushRequest, data);
    return request ? toJson(await answer(request)) : new Uint8Array();
  });
}

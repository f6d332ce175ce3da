// Posts to browsers' push services, by RFC 8030. A stranger chooses the endpoint, so a post goes only
// to a public address, over HTTPS, and follows no redirect.
import { request } from 'node:https';
import type { LookupFunction } from 'node:net';
import { generateRequestDetails, type RequestDetails } from 'web-push';
import { unlessRefused } from '../../common/unless-refused.js';
import { isLocal } from '../../hosts/node/formats.js';
import { guardedLookup } from '../../hosts/node/transports/guarded-lookup.js';
import type { BrowserSubscription } from '../../social/push/calls.js';
import { toolLimits } from '../limits.js';

export type VapidKeys = { publicKey: string; privateKey: string };

/** A `gone` subscription has ended in its browser. Only what has `failed` is worth another try. */
export type Outcome =
  | { kind: 'sent' }
  | { kind: 'gone' }
  | { kind: 'failed' | 'refused'; reason: string; retryAfter?: number };

export interface PushPoster {
  accepts(subscription: BrowserSubscription): boolean;
  post(subscription: BrowserSubscription, signal: AbortSignal): Promise<Outcome>;
}

/** Every push says the same, so it tells nothing of the message or its sender. */
const payload = 'wake';
/** The library would print a warning for each post to this service, which has closed. */
const closedService = 'https://android.googleapis.com/';

export class PushClient implements PushPoster {
  readonly #vapidDetails: VapidKeys & { subject: string };
  readonly #ownOrigins: readonly string[];
  readonly #lookup: LookupFunction;

  /** `ownOrigins` are push services that the operator has named, and that need not be public. */
  constructor(
    url: string,
    keys: VapidKeys,
    ownOrigins: readonly string[] = [],
    lookup = guardedLookup([]),
  ) {
    // The subject tells a push service whom to ask about abuse. A host on loopback has nobody.
    const isPublic = url.startsWith('https:') && !isLocal(url);
    this.#vapidDetails = { ...keys, subject: isPublic ? url : 'mailto:nobody@host.invalid' };
    this.#ownOrigins = ownOrigins.map((origin) => new URL(origin).origin);
    this.#lookup = lookup;
  }

  accepts(subscription: BrowserSubscription): boolean {
    return !!this.#prepare(subscription);
  }

  post(subscription: BrowserSubscription, signal: AbortSignal): Promise<Outcome> {
    const details = this.#prepare(subscription);
    if (!details) return Promise.resolve({ kind: 'gone' });
    const url = new URL(details.endpoint);
    const options = {
      method: details.method,
      headers: details.headers,
      lookup: this.#ownOrigins.includes(url.origin) ? undefined : this.#lookup,
      // A shared agent could hand over a socket that was opened without this lookup.
      agent: false,
      signal,
    };
    return new Promise((resolve) => {
      const posting = request(url, options, ({ statusCode = 0, headers }) => {
        resolve(outcomeOf(statusCode, headers['retry-after']));
        posting.destroy();
      });
      const timer = setTimeout(
        () => posting.destroy(new Error('no answer')),
        toolLimits.push.postTime,
      );
      // An error's message may quote the endpoint, which a stranger wrote and the log must not hold.
      posting.on('error', ({ code = 'no connection' }: NodeJS.ErrnoException) =>
        resolve({ kind: 'failed', reason: `its service was not reached (${code})` }),
      );
      posting.on('close', () => {
        clearTimeout(timer);
        resolve({ kind: 'failed', reason: 'its service gave no answer' });
      });
      posting.end(details.body);
    });
  }

  /** Gives `undefined` for an endpoint that is not allowed, or keys that cannot be encrypted to. */
  #prepare({ endpoint, keys }: BrowserSubscription): RequestDetails | undefined {
    if (!URL.canParse(endpoint)) return undefined;
    const { protocol, username, password, origin, href } = new URL(endpoint);
    if (protocol !== 'https:' || username || password || href.startsWith(closedService)) {
      return undefined;
    }
    // No lookup is made for an IP address, so that is judged here.
    if (isLocal(origin) && !this.#ownOrigins.includes(origin)) return undefined;
    return unlessRefused(() =>
      generateRequestDetails({ endpoint: href, keys }, payload, {
        vapidDetails: this.#vapidDetails,
        TTL: toolLimits.push.life / 1000,
        urgency: 'high',
        // A service keeps only the newest push of a topic for a device that is offline.
        topic: payload,
      }),
    );
  }
}

function outcomeOf(status: number, retryAfter = ''): Outcome {
  if (status >= 200 && status < 300) return { kind: 'sent' };
  if (status === 404 || status === 410) return { kind: 'gone' };
  const reason = `its service answered ${status}`;
  if (status !== 429 && status < 500) return { kind: 'refused', reason };
  const wait = /^\d+$/.test(retryAfter)
    ? 1000 * Number(retryAfter)
    : Date.parse(retryAfter) - Date.now();
  return { kind: 'failed', reason, retryAfter: wait || undefined };
}

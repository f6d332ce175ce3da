// One order of a certificate from an ACME authority (RFC 8555). The domain is proved by
// TLS-ALPN-01, which needs no port but the one for HTTPS.
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import acme, { type Client, type Order } from 'acme-client';
import { backoff } from '../../../common/backoff.js';
import { parseCertificate, type Certificate } from '../../../hosts/node/listen/certificate.js';
import type { ServedCertificate } from '../../../hosts/node/listen/served-certificate.js';
import { toolLimits } from '../../limits.js';
import { parseRetryAfter, Refusal } from './refusal.js';

const limits = toolLimits.acme;

export interface OrderOptions {
  domain: string;
  directory: string;
  email: string | undefined;
  accountKey: string;
  /** Where the answer to the challenge is shown. */
  served: ServedCertificate;
  signal: AbortSignal;
}

export async function newKey(): Promise<string> {
  return String(await acme.crypto.createPrivateEcdsaKey());
}

/** Rejects with a `Refusal` if the authority said no. Only one order may be under way at a time. */
export async function orderCertificate(options: OrderOptions): Promise<Certificate> {
  const { domain, directory, email, accountKey, served, signal } = options;
  const answers = watchAnswers(signal);
  const client = new acme.Client({ directoryUrl: directory, accountKey });

  /** Asks again until the order has left a state. The library's own wait cannot be aborted. */
  const waitWhile = async (state: Order['status'], first: Order): Promise<Order> => {
    let order = first;
    for (let polls = 1; order.status === state; polls++) {
      await sleep(Math.max(answers.pause, backoff(polls, limits.poll)), undefined, { signal });
      order = await client.getOrder(order);
    }
    if (order.status === 'invalid') throw await refusalOf(client, order);
    return order;
  };

  try {
    await logIn(client, email);
    const placed = await client.createOrder({ identifiers: [{ type: 'dns', value: domain }] });
    await answerChallenge(client, placed, served);
    const ready = await waitWhile('pending', placed);
    const key = await newKey();
    const [, request] = await acme.crypto.createCsr({ altNames: [domain] }, key);
    const issued = await waitWhile('processing', await client.finalizeOrder(ready, request));
    return parseCertificate(Buffer.from(await client.getCertificate(issued)), Buffer.from(key));
  } finally {
    served.challenge = undefined;
    answers.stop();
  }
}

/**
 * Finds the account of the client's key, or makes it. Asked to make one that exists, the library
 * sends an update of the account, which some authorities refuse.
 */
async function logIn(client: Client, email: string | undefined): Promise<void> {
  const contact = email === undefined ? {} : { contact: [`mailto:${email}`] };
  try {
    await client.createAccount({ onlyReturnExisting: true, ...contact });
  } catch (error) {
    if (!(error instanceof Refusal) || error.type !== 'accountDoesNotExist') throw error;
    await client.createAccount({ termsOfServiceAgreed: true, ...contact });
  }
}

async function answerChallenge(
  client: Client,
  order: Order,
  served: ServedCertificate,
): Promise<void> {
  const [authorization] = await client.getAuthorizations(order);
  // An authority remembers a proof for some time.
  if (authorization?.status !== 'pending') return;
  const challenge = authorization.challenges.find(({ type }) => String(type) === 'tls-alpn-01');
  if (!challenge) throw new Refusal({ detail: 'it offers no TLS-ALPN-01 challenge' });
  const answer = await client.getChallengeKeyAuthorization(challenge);
  const [key, cert] = await acme.crypto.createAlpnCertificate(
    authorization,
    answer,
    await newKey(),
  );
  served.challenge = createSecureContext({ key, cert });
  await client.completeChallenge(challenge);
}

/** An order that failed seldom says why. Its challenge does. */
async function refusalOf(client: Client, order: Order): Promise<Refusal> {
  const authorizations = await client.getAuthorizations(order);
  const failed = authorizations.flatMap(({ challenges }) => challenges).find(({ error }) => error);
  return new Refusal(failed?.error ?? order.error ?? { detail: 'the order is invalid' });
}

/**
 * Reads the authority's answers before the library does. The library would repeat a refused request
 * by itself, sleep out a `Retry-After` of any length, and drop the type of a problem.
 */
function watchAnswers(signal: AbortSignal): { pause: number; stop(): void } {
  const { defaults, interceptors } = acme.axios;
  Object.assign(defaults, { signal, maxContentLength: limits.answerBytes });
  (
    defaults as unknown as { acmeSettings: { retryMaxAttempts: number } }
  ).acmeSettings.retryMaxAttempts = 0;
  const watcher = interceptors.response.use((response) => {
    const { status, data, headers } = response;
    answers.pause = parseRetryAfter(headers['retry-after']);
    if (status < 400) return response;
    const refusal = new Refusal(data, answers.pause, status);
    // The library asks again with the fresh nonce of this answer.
    if (refusal.type === 'badNonce') return response;
    throw refusal;
  });
  const answers = { pause: 0, stop: () => interceptors.response.eject(watcher) };
  return answers;
}

// What `voile check` is aimed at.
import { invalid } from '../../api/arguments.js';
import { unlessRefused } from '../../common/unless-refused.js';
import { addressProblem, endpointOf, isLoopback, type Endpoint } from '../../hosts/node/formats.js';

export interface Target extends Endpoint {
  /** The bootstrap address that users are given. */
  bootstrap: string;
  isHost: boolean;
  /** An address of the relay itself. */
  relayAddress: string;
  /** The URL, with a slash at its end, under which the relay answers HTTP. */
  web: string;
  isTls: boolean;
}

/** One result of the check. A failure's `detail` says what to do. */
export interface Finding {
  subject: string;
  outcome: 'ok' | 'note' | 'failed';
  detail: string;
}

export function parseTarget(given: string): Target {
  const refuse = (problem: string): Error =>
    invalid(`URL ${JSON.stringify(given.slice(0, 120))}`, problem);
  const scheme = isLoopback(given.split(':')[0]!) ? 'http' : 'https';
  const text = given.includes('://') ? given : `${scheme}://${given}`;
  const isHost = /^https?:/i.test(text);
  // The address of a page of the app names its host too. Without HTTPS, a peer takes a host only
  // by the name localhost.
  const originOf = (): string =>
    new URL(text).origin.replace(/^http:\/\/127\.0\.0\.1\b/, 'http://localhost');
  const bootstrap = isHost ? unlessRefused(originOf) : text;
  if (bootstrap === undefined) throw refuse("expected https://DOMAIN, or a relay's address");
  if (isHost && bootstrap.startsWith('http:') && !isLoopback(new URL(bootstrap).hostname)) {
    throw refuse("a host's address starts with https://");
  }
  const relayAddress = bootstrap.replace(/^http/, 'ws');
  const address = relayAddress.split('#')[0]!;
  const problem = addressProblem(address);
  if (problem) throw refuse(isHost ? problem : `${problem}. A host's starts with https://`);
  const { origin, pathname } = new URL(address.replace(/^(ws|tcp|udp)/, 'http'));
  const path = address.startsWith('ws') ? pathname.replace(/\/?$/, '/') : '/';
  const isTls = address.startsWith('wss:');
  return { ...endpointOf(address), bootstrap, isHost, relayAddress, web: origin + path, isTls };
}

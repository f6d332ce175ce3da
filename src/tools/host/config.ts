// A host's settings: those of its relay, and its own. Each is also a flag of `voile host`.
import { limits, parseJoinEntry } from '../../hosts/node/formats.js';
import { relaySettings } from '../relay/config.js';
import { setting, type ValuesOf } from '../relay/read-settings.js';
import { listOf, numberFrom, onOrOff, oneOf, textOf } from '../relay/setting-kinds.js';

// A host takes every transport, reaches others directly, and finds them by `join`.
const { transports: _transports, proxy: _proxy, bootstrap: _bootstrap, ...ofRelay } = relaySettings;

export const hostSettings = {
  ...ofRelay,
  data: setting(ofRelay.data.kind, "the folder for the host's keys and its users' data; required"),
  host: setting(
    ofRelay.host.kind,
    'the address to listen on (default: every address; for localhost, 127.0.0.1)',
  ),
  port: setting(
    ofRelay.port.kind,
    'the TCP and UDP port; 0 picks a free one (default: 443; for localhost or behind a proxy, 5150)',
  ),
  join: setting(
    listOf(textOf("https://DOMAIN, or a relay's ADDRESS#ID", parseJoinEntry), limits.hosts.joins),
    'another host, which joins once its operator names this one too; repeatable',
  ),
  open: setting(
    onOrOff,
    'take any relay as a hop and a holder, not only those that have joined',
    false,
  ),
  'public-port': setting(
    numberFrom(1, 65_535),
    'the port that browsers use, if it is forwarded to --port (default: --port; behind a proxy, 443)',
  ),
  'behind-proxy': setting(
    ofRelay['behind-proxy'].kind,
    'leave HTTPS to the reverse proxy at this IP address, and believe its X-Forwarded-For; repeatable',
  ),
  'tls-cert': setting(
    ofRelay['tls-cert'].kind,
    'a PEM certificate chain, in place of one that the host gets itself',
  ),
  'max-term': setting(
    ofRelay['max-term'].kind,
    'the longest that records and replicas are promised, while there is room (default: 365d)',
    limits.terms.most,
  ),
  push: setting(
    oneOf(['true', 'false']),
    'false refuses to send notifications to those who ask for them',
    'true',
  ),
  'push-origin': setting(
    listOf(
      textOf('https://HOST or https://HOST:PORT', (text) =>
        /^https:\/\/[^/@?#]+\/?$/.test(new URL(text).href),
      ),
      16,
    ),
    'a push service of your own to which the host may post, though it is not public; repeatable',
  ),
  'acme-directory': setting(
    textOf('an https:// URL', (text) => new URL(text).protocol === 'https:'),
    "the ACME directory of the certificate authority (default: Let's Encrypt's)",
  ),
  'acme-email': setting(
    textOf('an e-mail address', (text) => /^[^\s@,]+@[^\s@,]+$/.test(text)),
    'an address at which the authority can write to you',
  ),
};

export type HostConfig = ValuesOf<typeof hostSettings>;

// A relay's settings.
import {
  addressProblem,
  defaultQuotas,
  limits,
  parseBootstrapEntry,
  parseNetworkKey,
} from '../../hosts/node/formats.js';
import { parseProxy } from '../../hosts/node/transports/connect.js';
import { listenTransports } from '../../hosts/node/listen/options.js';
import { parseRange } from '../../hosts/node/listen/reverse-proxies.js';
import { logLevels } from './log.js';
import { readSettings, setting, type Flags, type ValuesOf } from './read-settings.js';
import { durationFrom, listOf, numberFrom, oneOf, sizeFrom, textOf } from './setting-kinds.js';

const port = numberFrom(0, 65_535);
const host = textOf('a host name or an IP address', (text) => /^[\w.:%-]+$/.test(text));
const path = textOf('a path');
// The relay adds its certificate's hash to a udp:// address itself.
const address = textOf(
  'a ws://, wss:// or tcp:// address, or udp://IP:PORT',
  (text) => !addressProblem(text.startsWith('udp:') ? `${text}/${'A'.repeat(43)}` : text),
);

export const relaySettings = {
  host: setting(
    host,
    'the address to listen on; :: is every address (default: 127.0.0.1)',
    '127.0.0.1',
  ),
  port: setting(port, 'the TCP and UDP port; 0 picks a free one (default: 5150)', 5150),
  announce: setting(
    listOf(address, limits.link.addresses),
    'an address to publish, in place of those listened on; repeatable',
  ),
  transports: setting(
    listOf(oneOf(listenTransports), 3),
    'what to accept (default: websocket,tcp,udp)',
  ),
  'behind-proxy': setting(
    listOf(textOf('an IP address, or a range such as 10.0.0.0/8', parseRange), 64),
    'the address of a reverse proxy whose X-Forwarded-For is to be believed; repeatable',
  ),
  'tls-cert': setting(path, 'a PEM certificate chain, for wss://'),
  'tls-key': setting(path, "the certificate's PEM key"),
  data: setting(path, 'keep the peer and its data in this folder (default: keep nothing)'),
  bootstrap: setting(
    listOf(
      textOf('ADDRESS, ADDRESS#ID or dns:NAME', parseBootstrapEntry),
      limits.routing.bootstrapAddresses,
    ),
    "another relay's address; repeatable",
  ),
  'network-key': setting(
    textOf(`${limits.link.networkKeyLength} characters or more`, parseNetworkKey),
    "a private network's key",
  ),
  proxy: setting(textOf('socks5://HOST:PORT', parseProxy), 'dial through this SOCKS5 proxy'),
  'max-clients': setting(
    numberFrom(1, 1_000_000),
    `clients at once (default: ${defaultQuotas.clients})`,
    defaultQuotas.clients,
  ),
  'max-circuits': setting(
    numberFrom(16, 1_000_000),
    `circuits at once (default: ${defaultQuotas.circuits})`,
    defaultQuotas.circuits,
  ),
  'max-storage': setting(
    sizeFrom(1e6, '1 MB'),
    'records held for others (default: 256MiB)',
    defaultQuotas.storageBytes,
  ),
  'max-replicas': setting(
    sizeFrom(0, '0'),
    "others' files, as replicas and caches (default: 4GiB, and 256MiB without --data)",
  ),
  'max-term': setting(
    durationFrom(limits.terms.least, limits.terms.most, '7d to 365d'),
    'the longest that records and replicas are promised, while there is room (default: 7d)',
    defaultQuotas.term,
  ),
  'max-bandwidth': setting(
    sizeFrom(1e6, '1 MB'),
    'bytes sent each second (default: no limit)',
    Infinity,
  ),
  'monitor-port': setting(port, 'serve /health and /metrics on this port (default: none)'),
  'monitor-host': setting(host, 'the address for those (default: 127.0.0.1)', '127.0.0.1'),
  'log-level': setting(oneOf(logLevels), 'error, warning, info or debug (default: info)', 'info'),
  'log-addresses': setting(
    oneOf(['true', 'false']),
    "true puts clients' IP addresses in the debug log",
    'false',
  ),
};

export type RelayConfig = ValuesOf<typeof relaySettings>;

export function readConfig(
  flags: Flags,
  environment: NodeJS.ProcessEnv,
  filePath: string | undefined,
): RelayConfig {
  return readSettings(relaySettings, flags, environment, filePath);
}

// Decides from a domain and the settings where a host listens, and who provides its HTTPS.
import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { invalid } from '../../api/arguments.js';
import { unlessRefused } from '../../common/unless-refused.js';
import { isLocal, isLoopback } from '../../hosts/node/formats.js';
import { everyAddress } from '../../hosts/node/listen/addresses.js';
import type { HostConfig } from './config.js';

export interface Plan {
  /** In lower case, and in ASCII. */
  domain: string;
  /** The source of HTTPS. A host on loopback needs none. */
  https: 'acme' | 'files' | 'proxy' | 'none';
  data: string;
  host: string;
  port: number;
  /** The port in the host's URL, if that is not the one that it listens on. */
  publicPort: number | undefined;
}

/** Names that are set aside for examples and tests (RFC 2606), or for Tor. */
const reservedName = /(^|\.)(example(\.(com|net|org))?|test|invalid|onion)$/;

export function planOf(given: string, config: HostConfig): Plan {
  const domain = parseDomain(given);
  const { data } = config;
  if (data === undefined) {
    throw new Error(
      `A host needs a folder for its keys and its users' data. Run: voile host ${domain} --data host-data`,
    );
  }
  const https = httpsOf(domain, config);
  const servesHttps = https === 'acme' || https === 'files';
  return {
    domain,
    https,
    data,
    host: config.host ?? (isLoopback(domain) ? '127.0.0.1' : everyAddress()),
    port: config.port ?? (servesHttps ? 443 : 5150),
    publicPort: config['public-port'] ?? (https === 'proxy' ? 443 : undefined),
  };
}

/** The host's origin, as in `https://voile.example`. */
export function urlOf({ domain, https, publicPort }: Plan, boundPort: number): string {
  const scheme = https === 'none' ? 'http' : 'https';
  return new URL(`${scheme}://${domain}:${publicPort ?? boundPort}`).origin;
}

function parseDomain(given: string): string {
  const what = `domain ${JSON.stringify(given.slice(0, 120))}`;
  const [, scheme = '', rest = ''] = /^(\w+:\/\/)?(.*)$/s.exec(given)!;
  const url = unlessRefused(() => new URL(`${scheme || 'none://'}${rest}`));
  const name = domainToASCII(decodedName(url)).replace(/\.$/, '');
  if (isIP(given) || isIP(name.replace(/^\[|\]$/g, ''))) {
    throw invalid(
      what,
      "it is an IP address, and HTTPS needs a name. Point a domain's A record at the server, and run: voile host DOMAIN. To try it on this machine alone, run: voile host localhost",
    );
  }
  if (
    name.length > 253 ||
    !name.split('.').every((label) => /^(?!-)[a-z\d-]{1,63}(?<!-)$/.test(label))
  ) {
    throw invalid(what, 'expected a name such as voile.example, or localhost');
  }
  if (/[/:@?#]/.test(given)) {
    const port = url?.port ? ` --port ${url.port}` : '';
    throw invalid(what, `give the name alone. Run: voile host ${name}${port}`);
  }
  return name;
}

/** `URL` escapes the letters outside ASCII of a name under a scheme that it does not know. */
function decodedName(url: URL | undefined): string {
  return unlessRefused(() => decodeURIComponent(url?.hostname ?? '')) ?? '';
}

function httpsOf(domain: string, config: HostConfig): Plan['https'] {
  const hasFiles = (config['tls-cert'] ?? config['tls-key']) !== undefined;
  if (config['acme-directory'] !== undefined) {
    if (!hasFiles) return 'acme';
    throw invalid('acme-directory and tls-cert', 'each gives a certificate, so leave one out');
  }
  if (hasFiles) return 'files';
  if (config['behind-proxy']) return 'proxy';
  if (isLoopback(domain)) return 'none';
  if (!isLocal(`wss://${domain}`) && !reservedName.test(domain)) return 'acme';
  throw invalid(
    `domain "${domain}"`,
    "Let's Encrypt certifies only names on the public internet. Use a domain of yours, or give --tls-cert and --tls-key, or --acme-directory for an authority of your own",
  );
}

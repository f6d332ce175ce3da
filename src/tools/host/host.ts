// A host: one relay, with a site on its port that serves the app and the library.
import { ReverseProxies } from '../../hosts/node/listen/reverse-proxies.js';
import { ServedCertificate } from '../../hosts/node/listen/served-certificate.js';
import type { Ports } from '../../hosts/node/listen/ports.js';
import type { NativeParts } from '../../hosts/node/relay-entry.js';
import type { HostState } from '../admin/status.js';
import { aboutOf } from '../relay/about.js';
import { limitHeapGrowth } from '../relay/memory.js';
import { logOf, operateRelay } from '../relay/operate.js';
import { letsEncrypt, Renewal } from './acme/renewal.js';
import { addressesOf, followDomain, resolveDomain } from './addresses.js';
import type { HostConfig } from './config.js';
import type { HostContext } from './context.js';
import { httpsOnly } from './https-only.js';
import { explainListenError } from './listen-errors.js';
import { servePages } from './pages.js';
import { startPeering } from './peering.js';
import { planOf, urlOf } from './plan.js';
import { startPush } from './push.js';
import { Site } from './site.js';

export interface Host {
  url: string;
  monitor: string | undefined;
  /** Resolves once browsers can open `url`, which may have to wait for a certificate. */
  ready: Promise<void>;
  close(): Promise<void>;
}

export async function startHost(domain: string, config: HostConfig): Promise<Host> {
  const plan = planOf(domain, config);
  const log = logOf(config);
  limitHeapGrowth();
  const site = new Site((error) => log.error(error));
  await servePages(site);
  const ips = config.announce ? [] : await resolveDomain(plan.domain);
  const proxies = new ReverseProxies(config['behind-proxy']);
  const served = plan.https === 'acme' ? new ServedCertificate() : undefined;

  // With port 0, the host's URL is known only once it listens.
  let ports: Ports;
  const url = (): string => urlOf(plan, ports.bound.port);
  const state: HostState = { url: '', renewal: undefined };

  async function prepare(parts: NativeParts): Promise<void> {
    state.url = url();
    site.route('GET', '/about.json', aboutOf(parts));
    if (!config.announce) followDomain(parts, plan, ports, ips);
    await startServices({ url: url(), config, parts, site, log });
    if (!served) return;
    state.renewal = new Renewal(parts, {
      domain: plan.domain,
      directory: config['acme-directory'] ?? letsEncrypt,
      email: config['acme-email'],
      port: plan.publicPort ?? ports.bound.port,
      served,
      log,
    });
    await state.renewal.start();
  }

  const answer = httpsOnly(plan, url, proxies, (...asked) => site.answer(...asked));
  const relay = await operateRelay(
    {
      ...config,
      host: plan.host,
      port: plan.port,
      transports: undefined,
      proxy: undefined,
      bootstrap: undefined,
    },
    {
      log,
      proxies,
      peering: { join: config.join ?? [], open: config.open },
      certificate: served,
      site: (...asked) => void answer(...asked),
      announceAt(opened) {
        ports = opened;
        return config.announce ?? addressesOf(plan, ips, ports);
      },
      prepare,
    },
    state,
  ).catch((error: unknown) => {
    throw explainListenError(error, plan);
  });
  const ready = new Promise<void>((resolve) => {
    if (!served || (served.current && served.current.expires > new Date())) resolve();
    else served.changed.on(resolve);
  });
  return { url: url(), monitor: relay.monitor, ready, close: () => relay.close() };
}

async function startServices(host: HostContext): Promise<void> {
  await startPush(host);
  startPeering(host);
}

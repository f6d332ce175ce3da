// A host: one relay, with a site on its port that serves the app and the library.
import { ServedCertificate } from '../../hosts/node/listen/served-certificate.js';
import type { Ports } from '../../hosts/node/listen/ports.js';
import type { Parts } from '../../hosts/node/relay-entry.js';
import type { Log } from '../relay/log.js';
import { logOf, operateRelay } from '../relay/operate.js';
import { addressesOf, resolveDomain } from './addresses.js';
import type { HostConfig } from './config.js';
import { servePages } from './pages.js';
import { startPeering } from './peering.js';
import { planOf, urlOf } from './plan.js';
import { Site } from './site.js';

/** What the services of a host are given. They end with `parts.runtime.signal`. */
export interface HostContext {
  /** The host's origin, as in `https://voile.example`. */
  url: string;
  config: HostConfig;
  parts: Parts;
  site: Site;
  log: Log;
}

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
  const site = new Site((error) => log.error(error));
  await servePages(site);
  const ips = await resolveDomain(plan.domain);

  let ports!: Ports;
  const relay = await operateRelay(
    { ...config, host: plan.host, port: plan.port, transports: undefined, proxy: undefined },
    {
      log,
      certificate: plan.https === 'acme' ? new ServedCertificate() : undefined,
      site: (...asked) => void site.answer(...asked),
      announceAt(opened) {
        ports = opened;
        return config.announce ?? addressesOf(plan, ips, ports);
      },
    },
  );
  const url = urlOf(plan, ports.bound.port);
  try {
    await startServices({ url, config, parts: relay.parts, site, log });
  } catch (error) {
    await relay.close();
    throw error;
  }
  return { url, monitor: relay.monitor, ready: Promise.resolve(), close: () => relay.close() };
}

async function startServices(host: HostContext): Promise<void> {
  startPeering(host);
}

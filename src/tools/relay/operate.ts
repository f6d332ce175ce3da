// A relay as an operator runs it: from its settings, with its log, its monitor and the socket for
// `voile admin`.
import type { RequestListener } from 'node:http';
import { reasonOf } from '../../hosts/node/files/file-errors.js';
import { loadCertificate } from '../../hosts/node/listen/certificate.js';
import { ReverseProxies } from '../../hosts/node/listen/reverse-proxies.js';
import { ServedCertificate } from '../../hosts/node/listen/served-certificate.js';
import { explainRelay } from '../../hosts/node/listen/tcp-listener.js';
import { watchCertificate } from '../../hosts/node/listen/watch-certificate.js';
import { statusOf } from '../../hosts/node/relay-entry.js';
import { adminCommandsOf } from '../admin/commands.js';
import { startAdminServer } from '../admin/server.js';
import type { HostState, Observed } from '../admin/status.js';
import { aboutOf } from './about.js';
import type { RelayConfig } from './config.js';
import { Log } from './log.js';
import { returnMemory } from './memory.js';
import type { Monitor } from './monitor.js';
import { startRelay, type Relay, type RelayOptions } from './relay.js';
import { reportChanges, reportNetworkSize } from './report-changes.js';

export interface OperatedRelay extends Relay {
  /** The monitor's URL, if it has a port. */
  monitor: string | undefined;
}

/** A host passes `more`, which overrides the settings, and its own state. */
export async function operateRelay(
  config: RelayConfig,
  more: Partial<RelayOptions> = {},
  host?: HostState,
): Promise<OperatedRelay> {
  const { 'tls-cert': certPath, 'tls-key': keyPath } = config;
  const { log = logOf(config) } = more;
  const fromFiles = await loadCertificate(certPath, keyPath);
  const certificate = fromFiles ? new ServedCertificate(fromFiles) : more.certificate;
  certificate?.changed.on(() => log.info('certificate', { expires: certificate.current!.expires }));
  let about: RequestListener = explainRelay;
  // A proxy may put a path of its own before the file's name.
  const site: RequestListener = (request, response) =>
    (request.url!.endsWith('/about.json') ? about : explainRelay)(request, response);
  const relay = await startRelay({ ...optionsOf(config), site, ...more, log, certificate });
  const { id, addresses, parts } = relay;
  about = aboutOf(parts);
  const observed = { parts, certificate, host, mostClients: config['max-clients'] };
  let monitor: Monitor | undefined;
  try {
    monitor = await monitorIfAsked(observed, config);
  } catch (error) {
    await relay.close();
    throw error;
  }
  const stopAdmin = await adminIfPossible(observed, config, log);
  const { state, problem } = statusOf(parts, 0);
  log.info('started', { id, addresses, monitor: monitor?.url, state, problem });
  reportChanges(parts, log);
  reportNetworkSize(parts, log);
  returnMemory(parts);
  if (fromFiles) {
    watchCertificate(parts.runtime, certificate!, [certPath!, keyPath!], (message) =>
      log.warning('certificate-failed', { message }),
    );
  }
  const close = async (): Promise<void> => {
    await Promise.all([monitor?.close(), stopAdmin?.()]);
    await relay.close();
    log.info('stopped');
  };
  return { ...relay, monitor: monitor?.url, close };
}

export function logOf(config: Pick<RelayConfig, 'log-level' | 'log-addresses'>): Log {
  return new Log(config['log-level'], config['log-addresses'] === 'true');
}

function optionsOf(config: RelayConfig): RelayOptions {
  const { host, port, announce, transports, bootstrap, proxy } = config;
  return {
    host,
    port,
    announce,
    transports,
    bootstrap,
    proxy,
    proxies: new ReverseProxies(config['behind-proxy']),
    storage: config.data,
    networkKey: config['network-key'],
    quotas: {
      clients: config['max-clients'],
      circuits: config['max-circuits'],
      storageBytes: config['max-storage'],
      replicaBytes: config['max-replicas'],
      term: config['max-term'],
      bytesPerSecond: config['max-bandwidth'],
      servedBytesPerSecond: Infinity,
    },
  };
}

async function monitorIfAsked(
  observed: Observed,
  config: RelayConfig,
): Promise<Monitor | undefined> {
  const port = config['monitor-port'];
  if (port === undefined) return undefined;
  // The monitor is loaded only when asked for, or its metrics library would slow the start of every
  // command.
  const { startMonitor } = await import('./monitor.js');
  return startMonitor(observed, config['monitor-host'], port);
}

/** A relay that cannot have the socket, as on a full disk, still serves its users. */
async function adminIfPossible(
  observed: Observed,
  { data }: RelayConfig,
  log: Log,
): Promise<(() => Promise<void>) | undefined> {
  if (!observed.parts.disk) return undefined;
  return startAdminServer(data!, adminCommandsOf(observed, log)).catch((error: unknown) => {
    const message = `\`voile admin\` will not reach this relay: ${reasonOf(error)}`;
    log.warning('warning', { message });
    return undefined;
  });
}

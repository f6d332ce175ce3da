// A relay as an operator runs it: from its settings, with its log and its monitor.
import { loadCertificate } from '../../hosts/node/listen/certificate.js';
import { ReverseProxies } from '../../hosts/node/listen/reverse-proxies.js';
import { ServedCertificate } from '../../hosts/node/listen/served-certificate.js';
import { watchCertificate } from '../../hosts/node/listen/watch-certificate.js';
import { statusOf } from '../../hosts/node/relay-entry.js';
import type { RelayConfig } from './config.js';
import { Log } from './log.js';
import { returnMemory } from './memory.js';
import type { Monitor } from './monitor.js';
import { startRelay, type Relay, type RelayOptions } from './relay.js';
import { reportChanges, reportNetworkSize } from './report-changes.js';

export interface OperatedRelay extends Relay {
  log: Log;
  certificate: ServedCertificate | undefined;
  /** The monitor's URL, if it has a port. */
  monitor: string | undefined;
}

/** `more` holds what a host adds to its relay, and overrides the settings. */
export async function operateRelay(
  config: RelayConfig,
  more: Partial<RelayOptions> = {},
): Promise<OperatedRelay> {
  const { 'tls-cert': certPath, 'tls-key': keyPath } = config;
  const { log = logOf(config) } = more;
  const fromFiles = await loadCertificate(certPath, keyPath);
  const certificate = fromFiles ? new ServedCertificate(fromFiles) : more.certificate;
  certificate?.changed.on(() => log.info('certificate', { expires: certificate.current!.expires }));
  const relay = await startRelay({ ...optionsOf(config), ...more, log, certificate });
  const { id, addresses, parts } = relay;
  let monitor: Monitor | undefined;
  try {
    monitor = await monitorIfAsked(relay, config);
  } catch (error) {
    await relay.close();
    throw error;
  }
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
    await monitor?.close();
    await relay.close();
    log.info('stopped');
  };
  return { ...relay, log, certificate, monitor: monitor?.url, close };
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

async function monitorIfAsked({ parts }: Relay, config: RelayConfig): Promise<Monitor | undefined> {
  const port = config['monitor-port'];
  if (port === undefined) return undefined;
  // The monitor is loaded only when asked for, or its metrics library would slow the start of every
  // command.
  const { startMonitor } = await import('./monitor.js');
  return startMonitor(parts, config['monitor-host'], port);
}

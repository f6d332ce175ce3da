// `voile relay`, `voile host` and `voile devnet`.
import type { HostConfig } from '../host/config.js';
import type { RelayConfig } from '../relay/config.js';
import { operateRelay } from '../relay/operate.js';
import { startDevnet } from '../relay/relay.js';
import { interruption, untilAborted } from './terminal.js';
import type { PeerFlags } from './with-peer.js';

export async function relay(config: RelayConfig, json: boolean): Promise<void> {
  const stop = interruption();
  const running = await operateRelay(config);
  const { id, addresses, monitor } = running;
  console.log(json ? JSON.stringify({ id, addresses, monitor }) : addresses.join('\n'));
  await untilAborted(stop);
  await running.close();
}

export async function host(domain: string, config: HostConfig, json: boolean): Promise<void> {
  const stop = interruption();
  const { startHost } = await import('../host/host.js');
  const running = await startHost(domain, config);
  const { url, monitor } = running;
  const key = config['network-key'];
  // The log of a service is no place for a key.
  const shownKey = process.stdout.isTTY ? encodeURIComponent(key ?? '') : 'NETWORK-KEY';
  const entrance = key === undefined ? url : `${url}/#key=${shownKey}`;
  void running.ready.then(() => console.log(json ? JSON.stringify({ url, monitor }) : entrance));
  await untilAborted(stop);
  await running.close();
}

export async function devnet(
  flags: PeerFlags & { relays: number; port: number; json?: boolean } & Pick<
      RelayConfig,
      'transports'
    >,
): Promise<void> {
  const stop = interruption();
  const { port, data: storage, networkKey, proxy } = flags;
  const running = await startDevnet(flags.relays, {
    port,
    transports: flags.transports,
    bootstrap: flags.bootstrap,
    storage,
    networkKey,
    proxy,
  });
  const { bootstrap } = running;
  if (!flags.json) console.error('The network is running. Peers join with any of:');
  console.log(flags.json ? JSON.stringify({ bootstrap }) : bootstrap.join('\n'));
  await untilAborted(stop);
  await running.close();
}

// `voile relay` and `voile devnet`.
import { startDevnet, startRelay } from '../start.js';
import { interruption, untilAborted, type PeerFlags } from './terminal.js';

interface Flags extends PeerFlags {
  port: number;
  json?: boolean;
}

export async function relay(flags: Flags & { host: string }): Promise<void> {
  const stop = interruption();
  const { host, port, bootstrap, data: storage } = flags;
  const running = await startRelay({ host, port, bootstrap, storage });
  const { id, addresses } = running;
  if (!flags.json) console.error(`Relay ${id} is running. Peers join with:`);
  console.log(flags.json ? JSON.stringify({ id, addresses }) : addresses.join('\n'));
  await untilAborted(stop);
  await running.close();
}

export async function devnet(flags: Flags & { relays: number }): Promise<void> {
  const stop = interruption();
  const { port, data: storage } = flags;
  const running = await startDevnet(flags.relays, { port, bootstrap: flags.bootstrap, storage });
  const { bootstrap } = running;
  if (!flags.json) console.error('The network is running. Peers join with any of:');
  console.log(flags.json ? JSON.stringify({ bootstrap }) : bootstrap.join('\n'));
  await untilAborted(stop);
  await running.close();
}

import { setTimeout as sleep } from 'node:timers/promises';

const clients = 2000;
const restTime = 20_000;

const withClientsAt = (scheme) => async (bench) => {
  const flags = ['--host=127.0.0.1', `--data=${bench.folder()}`, '--monitor-port=0'];
  const [{ addresses, monitor }, crowd] = [
    await bench.voile('relay', ...flags),
    bench.actor('crowd'),
  ];
  const bootstrap = addresses.filter((address) => address.startsWith(scheme));
  const megabytesWith = async (count) => {
    const metrics = await (await fetch(`${monitor}/metrics`)).text();
    const value = (name) => Number(new RegExp(`^${name} (\\S+)$`, 'm').exec(metrics)[1]);
    if (value('voile_clients') !== count) {
      throw new Error(`It has ${value('voile_clients')} clients`);
    }
    return value('process_resident_memory_bytes') / 1e6;
  };
  return async () => {
    const start = await megabytesWith(0);
    await crowd('join', { bootstrap, safety: 'direct' }, clients);
    await sleep(restTime);
    const idle = await megabytesWith(clients);
    await crowd('leave');
    await sleep(restTime);
    const after = await megabytesWith(0);
    return {
      'at the start, MB': start,
      'idle, MB': idle,
      'idle, of 400 MB': idle / 400,
      'after they left, MB': after,
      'share of the growth given back': (idle - after) / (idle - start),
    };
  };
};

export const relay = {
  title: `The resident memory of a relay with ${clients} idle clients over UDP, and after they leave`,
  isRunOnce: true,
  targets: [
    { figure: 'at the start, MB', beside: 'WebSocket' },
    { figure: 'idle, MB', beside: 'WebSocket' },
    { figure: 'idle, of 400 MB', most: 1 },
    { figure: 'after they left, MB', beside: 'WebSocket' },
    { figure: 'share of the growth given back', least: 0.75 },
  ],
  systems: { Voile: withClientsAt('udp'), WebSocket: withClientsAt('ws') },
};

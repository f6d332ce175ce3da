import { readFileSync } from 'node:fs';

const simulated = {
  'entries in a room': 300,
  'members of a room': 10,
  'streams of a service': 20,
  'bytes through a stream': 5e6,
  'clients of a service': 15,
};
const hostClients = 100;
const hostRecords = 200;
const recordBytes = 50_000;
const units = ['CPU ms', 'MB'];

/** What Linux tells of a process: its processor time, and its peak resident memory. */
function usageOf(pid) {
  const [userTicks, systemTicks] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13);
  const [, kilobytes] = /^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'));
  return { 'CPU ms': 10 * (Number(userTicks) + Number(systemTicks)), MB: kilobytes * 1.024e-3 };
}

/** What it costs a new host, in a process of its own, that clients join it and store records. */
async function loadHost(bench, clients, records) {
  const { url, pid } = await bench.voile('host', 'localhost', `--data=${bench.folder()}`);
  const [crowd, before] = [bench.actor('crowd'), usageOf(pid)];
  await crowd('join', { bootstrap: [url], safety: { oneOperator: true } }, clients);
  await crowd('store', records.count, records.bytes);
  const after = usageOf(pid);
  await crowd('leave');
  return Object.fromEntries(units.map((unit) => [unit, after[unit] - before[unit]]));
}

const onHost = {
  'clients of a host': (bench, factor) =>
    loadHost(bench, factor * hostClients, { count: factor * hostClients, bytes: 400 }),
  'data on a host': (bench, factor) =>
    loadHost(bench, 20, { count: factor * hostRecords, bytes: recordBytes }),
};

const times = (factor) => async (bench) => {
  const actor = bench.actor('tenfold');
  return async () => {
    const figures = {};
    const note = (kind, measured) => {
      for (const unit of units) figures[`${kind}, ${unit}`] = measured[unit];
    };
    for (const [kind, size] of Object.entries(simulated)) {
      // This warms the compiler up, whose work would make the small size look dearer than it is.
      await actor('run', kind, size);
      note(kind, await actor('run', kind, factor * size));
    }
    for (const [kind, load] of Object.entries(onHost)) note(kind, await load(bench, factor));
    return figures;
  };
};

export const tenfold = {
  title: 'Processor time and memory of rooms, services and a host, at ten times the work',
  isRunOnce: true,
  targets: Object.keys({ ...simulated, ...onHost }).flatMap((kind) =>
    units.map((unit) => ({ figure: `${kind}, ${unit}`, beside: 'a tenth', most: 10 })),
  ),
  systems: { Voile: times(10), 'a tenth': times(1) },
};

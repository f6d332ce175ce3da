// Each kind of work, at a given size, in the simulator: so every peer's time and memory count.
import { randomBytes } from 'node:crypto';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Simulation } from '../../../../dist/node/hosts/sim/simulation.js';
import { check } from '../timing.mjs';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
const upTo = (count) => Array.from({ length: count }, (_, index) => `${index}`);

async function lengthOf(stream) {
  let length = 0;
  for await (const piece of stream) length += piece.length;
  return length;
}

const kinds = {
  async 'file size'({ writer, reader }, bytes) {
    const link = await writer.files.add(randomBytes(bytes));
    check(await lengthOf(await reader.files.read(link)), bytes);
  },
  async 'entries in a tree'({ writer, reader, user }, count) {
    await writer.kv.batch(
      user,
      upTo(count).map((key) => ({ path: ['all', key], value: key })),
    );
    check(Object.keys(await reader.kv.get(user, ['all'])).length, count);
  },
  async 'files in a folder'({ writer, reader }, count) {
    const link = await writer.files.addFolder(
      upTo(count).map((path) => ({ path, data: randomBytes(1000) })),
    );
    check(await lengthOf(await reader.files.readAll(link)), 1000 * count);
  },
  async watches({ network, writer, reader, user }, count) {
    const heard = new Set();
    for (const key of upTo(count)) {
      await reader.kv.watch(user, [key], ({ value }) => value && heard.add(value));
    }
    for (const key of upTo(count)) await writer.kv.set(user, [key], key);
    await network.sleep(1000);
    check(heard.size, count);
  },
  async 'clients of a relay'({ join }, count) {
    await Promise.all(upTo(count).map(join));
  },
};

function memory() {
  // The second collection waits for the first one's buffers to be freed.
  collect();
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 1e6;
}

export const run = (kind, size) => measureWork(kinds[kind], size);

export async function measureWork(work, size) {
  const network = new Simulation(1, (error) => console.error(error));
  network.clock.eventsPerTurn = 64;
  while (network.relays.length < 3) await network.addRelay();
  const join = async () => {
    const { peer } = await network.addPeer({ safety: 'direct', serve: false, webrtc: false });
    await peer.ready();
    return peer;
  };
  const [writer, reader] = [await join(), await join()];
  const user = await writer.users.create();
  const [before, start, usage] = [memory(), performance.now(), process.cpuUsage()];
  await work({ network, join, writer, reader, user }, size);
  const { user: userTime, system } = process.cpuUsage(usage);
  const figures = {
    ms: performance.now() - start,
    'CPU ms': (userTime + system) / 1000,
    MB: memory() - before,
  };
  await network.close();
  return figures;
}

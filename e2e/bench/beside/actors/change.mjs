// Six relays, a writer and a watcher in the simulator, all at one distance from each other.
import { Machine } from '../../../../dist/node/hosts/sim/network.js';
import { Simulation } from '../../../../dist/node/hosts/sim/simulation.js';

/** The virtual milliseconds from the call of `set` until the watcher hears, for each kind of write. */
export async function run(delay) {
  const network = new Simulation(1, (error) => console.error(error));
  let count = 0;
  const far = () => {
    const machine = new Machine(`far ${count}`, `30.${count++}.0.1`, delay / 2);
    return { machine: Object.assign(machine, { bytesPerMillisecond: 6250 }) };
  };
  while (network.relays.length < 6) await network.addRelay(far());
  const join = async () => {
    const { peer } = await network.addPeer({ serve: false }, far());
    await peer.ready();
    return peer;
  };
  const [writer, watcher] = [await join(), await join()];
  const user = await writer.users.create();
  const heardAt = new Map();
  await watcher.kv.watch(user, ['a'], ({ value }) => heardAt.set(value, network.clock.now));
  let value = 0;
  const timeOf = async (options) => {
    const start = network.clock.now;
    await writer.kv.set(user, ['a'], ++value, options);
    await network.sleep(2000);
    return heardAt.get(value) - start;
  };
  // The first writes open the circuits.
  await timeOf();
  await timeOf();
  const named = await timeOf({ readers: 'all' });
  const namedAtOnce = await timeOf({ readers: 'all', wait: false });
  await writer.kv.watch(user, ['a'], () => {});
  const figures = {
    'readers named, ms': named,
    'readers inherited under a watch, ms': await timeOf(),
    'readers named, without waiting, ms': namedAtOnce,
    'under a watch, without waiting, ms': await timeOf({ wait: false }),
  };
  await network.close();
  return figures;
}

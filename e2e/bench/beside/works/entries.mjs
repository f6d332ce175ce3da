import { availableParallelism } from 'node:os';

const count = 100_000;

/** One signature of each entry and six checks of it, shared evenly among all cores. */
async function signaturesAlone(bench) {
  const [cores, sample] = [availableParallelism(), 10];
  const times = await Promise.all(
    Array.from({ length: cores }, () =>
      bench.actor('tree')('signAndCheck', count / sample / cores, 6),
    ),
  );
  return sample * Math.max(...times);
}

export const entries = {
  title: `One batch of ${count} entries, from a native peer over routes to six relays, all on disk`,
  isRunOnce: true,
  targets: [
    { figure: 'seconds', most: 30 },
    { figure: "the writer's processor seconds" },
    { figure: 'seconds for the signatures alone' },
  ],
  systems: {
    async Voile(bench) {
      const bootstrap = await bench.sixRelays();
      const actor = bench.actor('tree');
      return async () => {
        const { user, seconds, busy } = await actor(
          'write',
          { bootstrap, storage: bench.folder() },
          count,
        );
        await actor('checkSamples', { bootstrap, storage: ':memory:' }, user, count);
        return {
          seconds,
          "the writer's processor seconds": busy,
          'seconds for the signatures alone': await signaturesAlone(bench),
        };
      };
    },
  },
};

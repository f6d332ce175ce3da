export const change = {
  title: 'From `set` until a watcher hears, over routes, at 50 ms between peers in the simulator',
  targets: [
    { figure: 'readers named, ms', most: 350 },
    { figure: 'readers inherited under a watch, ms', most: 350 },
    { figure: 'readers named, without waiting, ms', most: 350 },
    { figure: 'under a watch, without waiting, ms', most: 350 },
  ],
  systems: {
    async Voile(bench) {
      const actor = bench.actor('change');
      return () => actor('run', 50);
    },
  },
};

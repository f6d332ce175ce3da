const count = 1000;
const kinds = { punch: 'hole punches', dial: 'dials to udp://' };

export const setups = {
  title: `Setting up WebRTC between native peers, ${count} times each way and with no second try`,
  isRunOnce: true,
  targets: Object.values(kinds).flatMap((kind) => [
    { figure: `${kind}, failed`, most: 0 },
    { figure: `${kind}, median ms` },
    { figure: `${kind}, 99th percentile ms` },
  ]),
  systems: {
    async Voile(bench) {
      const { addresses } = await bench.voile(
        'relay',
        '--host=127.0.0.1',
        `--data=${bench.folder()}`,
      );
      const actor = bench.actor('setups');
      return async () => {
        const figures = {};
        for (const [method, kind] of Object.entries(kinds)) {
          for (const [name, value] of Object.entries(await actor(method, addresses, count))) {
            figures[`${kind}, ${name}`] = value;
          }
        }
        return figures;
      };
    },
  },
};

export const memory = {
  title: '128 MB, direct, from memory to memory, with both ends in one process',
  prepare: (bench) => bench.randomFile(128e6),
  targets: [{ figure: 'MB/s', beside: 'WebSocket', least: 0.5 }],
  systems: {
    async Voile(bench, { path }) {
      const { bootstrap } = await bench.voile('devnet', '--relays=3');
      const options = { bootstrap, safety: 'direct', storage: ':memory:' };
      const both = bench.actor('voile');
      await both('start', { ...options, listen: { host: '127.0.0.1' } });
      await both('whenReachable');
      const link = await both('add', path);
      await both('keep');
      return async () => {
        await both('start', options);
        return { 'MB/s': await both('read', path, link) };
      };
    },
    async WebSocket(bench, { path }) {
      const both = bench.actor('websocket');
      const address = await both('serve', path, true);
      return async () => ({ 'MB/s': await both('readInMemory', path, address) });
    },
  },
};

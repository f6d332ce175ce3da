export const file = {
  title: '256 MB, direct, from Node to Node, from disk to disk',
  prepare: (bench) => bench.randomFile(256e6),
  targets: [
    { figure: 'MB/s', beside: 'Helia', least: 3 },
    { figure: 'MB/s', beside: 'WebSocket', least: 0.5 },
  ],
  systems: {
    async Voile(bench, { path }) {
      const [{ options, link }, reader] = [await supplyDirectly(bench, path), bench.actor('voile')];
      return async () => {
        await reader('start', { ...options, storage: bench.folder() });
        return { 'MB/s': await reader('read', path, link) };
      };
    },
    async Helia(bench, { path }) {
      const [supplier, reader] = [bench.actor('helia'), bench.actor('helia')];
      const { tcp } = await supplier('start', bench.folder());
      const cid = await supplier('add', path);
      return async () => {
        await reader('start', bench.folder());
        return { 'MB/s': await reader('read', path, tcp, cid) };
      };
    },
    async WebSocket(bench, { path }) {
      const address = await bench.actor('websocket')('serve', path);
      const reader = bench.actor('websocket');
      return async () => ({
        'MB/s': await reader('read', path, address, `${bench.folder()}/copy`),
      });
    },
  },
};

/** A native peer that can be dialled. The relays only tell readers where it is. */
export async function supplyDirectly(bench, path) {
  const { bootstrap } = await bench.voile('devnet', '--relays=3');
  const [options, supplier] = [{ bootstrap, safety: 'direct' }, bench.actor('voile')];
  await supplier('start', { ...options, storage: bench.folder(), listen: { host: '127.0.0.1' } });
  await supplier('whenReachable');
  return { options, link: await supplier('add', path) };
}

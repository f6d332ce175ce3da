import { buildFirstRelease } from '../../../support/common/first-release.mjs';
import { quantile } from '../measure.mjs';

const first = 'Voile 0.1';
const third = 'Voile, 3+3 hops';
const figures = ['MB/s', 'warm read, ms', 'round trip, ms', 'cold start, ms'];

async function setUp(bench, path, { cli, library }, safety) {
  const bootstrap = await bench.sixRelays(cli);
  const [supplier, reader] = [bench.actor('voile'), bench.actor('voile')];
  const options = () => ({ bootstrap, safety, storage: bench.folder() });
  await supplier('start', options(), library);
  const [link, route] = [await supplier('add', path), await supplier('echo')];
  const [pair] = (await supplier('put', ['a value'])).pairs;
  return async () => ({
    'cold start, ms': await reader('startAndGet', options(), library, pair),
    'MB/s': await reader('read', path, link),
    'warm read, ms': quantile(await reader('get', Array(500).fill(pair)), 0.5),
    'round trip, ms': quantile(await reader('roundTrips', route, 1000), 0.5),
  });
}

export const wire = {
  title: 'A file of 64 MB, a value and a call over routes, beside the first release',
  prepare: (bench) => bench.randomFile(64e6),
  targets: [
    { figure: 'MB/s', beside: first, least: 0.85 },
    { figure: 'warm read, ms', beside: first, most: 1 },
    { figure: 'round trip, ms', beside: first },
    { figure: 'cold start, ms', beside: first },
    ...figures.map((figure) => ({ figure, system: third, beside: 'Voile' })),
  ],
  systems: {
    Voile: (bench, { path }) => setUp(bench, path, {}),
    [first]: (bench, { path }) => setUp(bench, path, buildFirstRelease(bench.folder())),
    [third]: (bench, { path }) => setUp(bench, path, {}, { hops: 3 }),
  },
};

// What the package shows to programs, and what it weighs.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import {
  reference,
  referencePath,
  removed,
  report,
  reportPath,
} from '../../../scripts/surface.mjs';
import { launch, root } from '../../support/node/processes.js';

const checkedIn = readFileSync(reportPath, 'utf8');

test('no name has left the public surface', () => {
  expect(removed(checkedIn, report())).toEqual([]);
});

test('a method or an error code that left would be noticed', () => {
  const less = report().replaceAll(/^voile#(Files.add|ErrorCode.'busy') .*\n/gm, '');
  expect(removed(checkedIn, less)).toEqual(["voile#ErrorCode.'busy'", 'voile#Files.add']);
});

test('the report and the reference are those of the source: `npm run api` writes them', async () => {
  expect(checkedIn).toBe(report());
  expect(readFileSync(referencePath, 'utf8')).toBe(await reference());
});

test.each([
  ['voile.js', 11_625],
  ['worker.js', 98_375],
  ['kem.js', 7400],
  ['writes.js', 14_500],
  ['wasm.js', 4300],
  ['watches.js', 4100],
  ['webrtc.js', 2000],
  ['data.js', 19_000],
  ['peers.js', 13_700],
  ['holder.js', 6000],
  ['files.js', 21_500],
  ['rooms.js', 14_000],
  ['services.js', 9300],
  ['page-services.js', 9700],
])('%s has at most %i bytes, gzipped', (name, most) => {
  expect(gzipSync(readFileSync(`${root}dist/browser/${name}`)).length).toBeLessThanOrEqual(most);
});

test.each(['dist/browser/voile.js', 'dist/node/hosts/node/index.js', 'dist/node/social/index.js'])(
  'importing %s where there is no browser changes nothing, and starts nothing',
  async (path) => {
    const code = `const state = () => [Reflect.ownKeys(globalThis).map(String), process.eventNames()].join();
      // From Node 22 on, this import leaves a mark of Node's own.
      await import('node:http');
      const before = state();
      await import('./${path}');
      console.log(state() === before || state());`;
    const { ended } = launch(['--input-type=module', '--eval', code]);
    expect(await ended).toEqual({ code: 0, stdout: 'true\n', stderr: '' });
  },
);

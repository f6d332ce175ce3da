// The code of the first release, taken from this repository's history, to run beside today's.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'rolldown';
import { root } from '../node/processes.js';
import { standInPrimitives } from './stand-in-primitives.js';
import { isFull } from '../common/size.js';

const commit = '715f1bc';

/** Gives its `createSocial` and `Simulation`. `remove` deletes the copy. */
export async function loadFirstRelease() {
  const folder = mkdtempSync(join(tmpdir(), 'voile-release-'));
  const input = execFileSync('git', ['archive', commit, 'src', 'package.json'], {
    cwd: root,
    maxBuffer: 2 ** 28,
  });
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  writeFileSync(
    join(folder, 'entry.ts'),
    `export { createSocial } from './src/social/index.js';
    export { Simulation } from './src/sim/simulation.js';`,
  );
  const file = join(folder, 'release.mjs');
  await build({
    input: join(folder, 'entry.ts'),
    platform: 'node',
    external: /^[@a-z]/,
    output: { file, codeSplitting: false },
  });
  return {
    ...(await import(pathToFileURL(file).href)),
    remove: () => rmSync(folder, { recursive: true }),
  };
}

/** The first release's peer and social layer, on the wires of today's simulation. */
export function firstReleaseOn(network, { Simulation, createSocial }) {
  const { clock, wires, rtc, relays, reports } = network;
  const simulation = new Simulation('first release', (error) => reports.push(error));
  Object.assign(simulation, { clock, wires, rtc, relays });
  const primitives = isFull ? undefined : standInPrimitives();
  let count = 0;
  return {
    createSocial,
    network: {
      /** A relay of that release, which today's peers then take for one of the network's. */
      async addRelay() {
        const overrides = {
          primitives,
          host: `90.${count}.0.1`,
          address: `ws://old-${count++}.test`,
        };
        relays.push(await simulation.addPeer({ safety: 'direct', serve: false }, overrides));
        await network.sleep(1000);
      },
      addPeer: (options) => simulation.addPeer(options, { primitives, host: `90.${count++}.0.1` }),
    },
    close: () => simulation.close(),
  };
}

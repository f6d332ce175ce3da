// The code of the first release, to run in the simulator beside today's.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'rolldown';
import { checkOutFirstRelease } from '../common/first-release.mjs';
import { standInPrimitives } from './stand-in-primitives.js';
import { isFull } from '../common/size.js';

/** Gives its `createSocial`, `Simulation` and `limits`. `remove` deletes the copy. */
export async function loadFirstRelease() {
  const folder = mkdtempSync(join(tmpdir(), 'voile-release-'));
  checkOutFirstRelease(folder);
  writeFileSync(
    join(folder, 'entry.ts'),
    `export { createSocial } from './src/social/index.js';
    export { Simulation } from './src/sim/simulation.js';
    export { limits } from './src/core/limits.js';`,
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
export function firstReleaseOn(
  network,
  { Simulation, createSocial },
  { seed = 1, realCiphers = isFull } = {},
) {
  const { clock, wires, rtc, relays, reports } = network;
  const simulation = new Simulation(
    seed === 1 ? 'first release' : `first release ${seed}`,
    (error) => reports.push(error),
  );
  Object.assign(simulation, { clock, wires, rtc, relays });
  const primitives = realCiphers ? undefined : standInPrimitives();
  let count = 0;
  return {
    createSocial,
    network: {
      /** A relay of that release, which today's peers then take for one of the network's. */
      async addRelay(more?) {
        const overrides = {
          ...more,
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

// Networks whose relays and clients run today's code or the first release's, for tests that show a
// weakness on the one and its end on the other.
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { limits } from '../../../src/core/base/limits.js';
import { cheapened } from '../../support/simulated/cheap-work.js';
import { firstReleaseOn, loadFirstRelease } from '../../support/simulated/first-release.js';
import { simulate } from '../../support/simulated/simulated.js';
import { society } from '../../support/simulated/social.js';

export type Release = 'old' | 'new';

let code;

/** Call it once in each test file. */
export function withBothReleases(): void {
  beforeAll(async () => void (code = await loadFirstRelease()));
  afterAll(() => code?.remove());
}

/** Changes limits of both releases until the test ends. `pick` gives the object that has them. */
export function setLimits(pick: (all) => object | undefined, values: object): void {
  for (const group of [limits, code.limits].map(pick).filter(Boolean)) {
    const before = { ...group };
    Object.assign(group, values);
    onTestFinished(() => void Object.assign(group, before));
  }
}

export async function networkOf(relays: Release[], { seed = 1, ...overrides } = {}) {
  const network = await simulate({ relays: 0, seed, realCiphers: false });
  const release = firstReleaseOn(network, code, { seed, realCiphers: false });
  onTestFinished(release.close);
  for (const each of relays) await (each === 'old' ? release.network : network).addRelay(overrides);
  const world = await society(network, { wrap: cheapened, webrtc: false });
  return {
    ...world,
    client: async (of: Release, options?) => {
      const given = { serve: false, webrtc: false, ...options };
      const simulated = await (of === 'old' ? release.network : network).addPeer(given);
      await simulated.peer.ready();
      return simulated;
    },
    personOf: (of: Release, options?) =>
      world.person('Someone', {
        ...(of === 'old' && { release }),
        ...options,
      }),
  };
}

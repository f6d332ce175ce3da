// Networks of today's code, of the first release's, or of both, in which every request that ends at
// a peer is noted with all that the peer can know of it.
import { afterAll, beforeAll, expect } from 'vitest';
import { limits } from '../../../src/core/base/limits.js';
import { seededRandom } from '../../../src/hosts/sim/random.js';
import type { Simulation } from '../../../src/hosts/sim/simulation.js';
import { isFull } from '../../support/common/size.js';
import { loadFirstRelease } from '../../support/simulated/first-release.js';
import { onNetwork, type Code } from '../../support/simulated/releases.js';
import { tapStreams } from '../../support/simulated/taps.js';

export interface Sighting {
  /** The peer at which the circuit ends. */
  at: string;
  circuit: object;
  /** The peer from which the circuit came to it. */
  lastHop: string;
  time: number;
  name: string;
  request: any;
}

let release;
/** Pings and the upkeep of tables name no record, and would take most of the time of a run of hours. */
const upkeep = {
  onion: ['probeInterval'],
  session: ['keepalive'],
  routing: ['firstRefresh', 'anxiousRefresh', 'lastRefresh', 'checkInterval'],
};

/** Makes that upkeep rare, and gives the function that undoes this. */
function slowDown(its): () => void {
  const usual = structuredClone(its);
  for (const [group, names] of Object.entries(upkeep)) {
    for (const name of names) its[group][name] = 86_400_000;
  }
  return () => Object.keys(upkeep).forEach((group) => Object.assign(its[group], usual[group]));
}

/** Call it once in each test file. */
export function withFirstRelease(): void {
  let undo;
  beforeAll(async () => {
    release = await loadFirstRelease();
    slowDown(release.limits);
    undo = slowDown(limits);
  });
  afterAll(() => {
    undo?.();
    release?.remove();
  });
}

export interface World {
  network: Simulation;
  seen: Sighting[];
  release: any;
  /** A number from 0 up to 1. */
  draw: () => number;
  join: (isOld?: boolean, options?: object) => Promise<any>;
}

/** What is observed here does not depend on the ciphers, so they are stand-ins at full size too. */
export function inWorld<T>(
  code: Code,
  seed: number,
  relays: number,
  run: (world: World) => Promise<T>,
): Promise<T> {
  const seen: Sighting[] = [];
  const onStart = ({ parts }) =>
    tapStreams(parts, ({ at, from, within, session: circuit, name, request }) => {
      const time = parts.runtime.now();
      if (!from) seen.push({ at, circuit, lastHop: within?.from, name, request, time });
    });
  const random = seededRandom(`trials ${seed}`);
  const draw = () => Buffer.from(random(4)).readUInt32BE() / 2 ** 32;
  return onNetwork(release, { code, seed, relays, onStart }, ({ network, join }) =>
    run({
      network,
      seen,
      release,
      draw,
      join: (isOld = code === 'old', options = {}) => join(options, { isOld }),
    }),
  );
}

/**
 * The share of a guess that is right, where the observer takes the candidate with the highest score,
 * and draws lots among equals.
 */
export function credit(scores: number[], truth: number): number {
  const best = Math.max(...scores);
  return scores[truth] === best ? 1 / scores.filter((score) => score === best).length : 0;
}

/** Plays a world for each seed. `play` gives, for each kind of guess, the credit of each trial. */
export async function successRates(
  code: Code,
  { seeds, relays }: { seeds: number; relays: number },
  play: (world: World) => Promise<Record<string, number[]>>,
): Promise<Record<string, { rate: number; trials: number }>> {
  const credits: Record<string, number[]> = {};
  for (let seed = 1; seed <= seeds; seed++) {
    for (const [kind, trials] of Object.entries(await inWorld(code, seed, relays, play))) {
      (credits[kind] ??= []).push(...trials);
    }
  }
  const rates = Object.fromEntries(
    Object.entries(credits).map(([kind, all]) => [
      kind,
      { rate: all.reduce((sum, each) => sum + each) / all.length, trials: all.length },
    ]),
  );
  if (isFull) console.log(code, JSON.stringify(rates));
  return rates;
}

/**
 * Within five points of chance. A run of a few seeds has more noise than that, and is allowed three
 * standard deviations. Trials count half, since a pair is guessed from both of its sides.
 */
export function expectChance(kind: string, { rate, trials }, chance: number): void {
  const margin = isFull ? 0.05 : 3 * Math.sqrt((chance * (1 - chance)) / (trials / 2));
  expect(Math.abs(rate - chance), kind).toBeLessThanOrEqual(margin);
}

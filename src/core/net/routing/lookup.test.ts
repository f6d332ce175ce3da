import { expect, test } from 'vitest';
import { VoileError } from '../../../api/errors.js';
import { seededRandom } from '../../../hosts/sim/random.js';
import { system } from '../../../hosts/system.js';
import { toId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { Runtime } from '../../base/runtime/runtime.js';
import { closestTo, keyOf } from './distance.js';
import { lookup } from './lookup.js';

const { holders, briefAnswer, bucketSize } = limits.routing;
const random = seededRandom('lookup');
const target = random(32);
const peers = closestTo(
  target,
  Array.from({ length: 200 }, () => toId(random(32))).map((id) => ({
    info: { id, addresses: [], offers: [] },
    key: keyOf(id),
  })),
);

/** Looks the target up from far away, among peers that all still list the dead ones. */
async function walk(deadCount) {
  const runtime = new Runtime(system);
  const dead = peers.slice(0, deadCount).map(({ info }) => info);
  const briefs = [];
  const ask = async (info, _signal, isBrief) => {
    briefs.push(isBrief);
    if (dead.includes(info)) throw new VoileError('unreachable', 'It is down');
    return { answer: {}, closer: peers.slice(0, isBrief ? briefAnswer : bucketSize) };
  };
  const options = { target, seeds: peers.slice(-16), width: holders, ask, isAuthentic: () => true };
  const answers = await lookup(runtime, options, runtime.signal);
  runtime.close();
  return { briefs, found: answers.slice(0, holders).map(({ info }) => info.id) };
}

const idsFrom = (place) => peers.slice(place, place + holders).map(({ info }) => info.id);

test('brief answers are enough while no peer fails', async () => {
  const { briefs, found } = await walk(0);
  expect(found).toEqual(idsFrom(0));
  expect(briefs).not.toContain(false);
});

test.each([3, 5, 8, 10])('with the %i closest down, the next six are found', async (deadCount) => {
  expect((await walk(deadCount)).found).toEqual(idsFrom(deadCount));
});

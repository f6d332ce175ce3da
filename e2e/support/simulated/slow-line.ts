// A machine on a slow line, and what a transfer over that line does to calls beside it.
import { expect } from 'vitest';
import { Bottleneck, Machine } from '../../../src/hosts/sim/network.js';
import { bytes, text } from '../common/assertions.js';

/** In kB/s, each way. */
export const lineRate = 8;

/** The fittings of a peer whose line adds `delay` in each direction. */
export function slowLine(delay) {
  const line = { up: new Bottleneck(lineRate), down: new Bottleneck(lineRate) };
  return { machine: Object.assign(new Machine('slow', '30.0.0.1', delay), { line }) };
}

/** Gives a function that makes one call from one peer to a route of another. */
export async function caller(from, to) {
  await to.messages.onCall(({ data }) => data);
  const route = await to.routes.create();
  return async () => expect(text(await from.messages.call(route, bytes('Hello')))).toBe('Hello');
}

/**
 * Runs a transfer of `size` bytes, and makes calls beside it. Gives the share of the line that it
 * filled, and by how much calls were slower than before: the median, and nine in ten.
 */
export async function beside(network, call, size, transfer) {
  const timeCalls = async (goesOn) => {
    const times = [];
    while (goesOn(times)) {
      times.push(await network.time(call));
      await network.sleep(2700);
    }
    return times.sort((left, right) => left - right);
  };
  const usual = (await timeCalls(({ length }) => length < 9))[4];
  const start = network.clock.now;
  let end;
  const [times] = await Promise.all([
    timeCalls(() => end === undefined),
    transfer().finally(() => (end = network.clock.now)),
  ]);
  const slowdown = (share) => times[Math.floor(share * times.length)] / usual;
  return {
    share: size / (end - start) / lineRate,
    median: slowdown(0.5),
    mostCalls: slowdown(0.9),
  };
}

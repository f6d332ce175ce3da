// A few seeds of the fault simulator. `npm run sim` runs many.
import { expect, test } from 'vitest';
import { isFull } from '../support/common/size.js';
import { runSeed } from './faults/run.js';

async function expectToPass(seed, options?) {
  const result = await runSeed(seed, options);
  expect(result.failure, `npm run sim -- ${seed}`).toBeUndefined();
  return result;
}

test('a seed passes every check, and replays step for step and packet for packet', async () => {
  expect(await expectToPass(12)).toEqual(await expectToPass(12));
});

test('so does a seed with other work and other faults, on the real ciphers', async () => {
  await expectToPass(20);
});

test.runIf(isFull).each([57, 80])(
  'a copy of a storage that takes a new ID while it publishes a service is found (seed %i)',
  (seed) => expectToPass(seed, { work: 'services' }),
);

test.each(['rooms', 'services'])('so does a seed whose only work is %s', async (work) => {
  await expectToPass(1, { work });
});

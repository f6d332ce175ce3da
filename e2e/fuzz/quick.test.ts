// The seeded driver: every target gets its samples, and the same few mutations of them in each run.
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { textOf } from './fixtures.js';
import { mutate } from './mutate.js';
import { judge } from './oracle.js';
import { loadTargets } from './targets.js';

const usualRuns = 100;
const draws = fc.array(fc.noBias(fc.nat(2 ** 20)), { minLength: 16, maxLength: 16 });

const targets = await loadTargets();

test.each(targets)('$name takes its samples, and survives their mutations', async ({ setUp }) => {
  const target = await setUp();
  onTestFinished(() => target.close?.());
  const { form, samples, quickRuns = usualRuns } = target;
  for (const sample of target.hasEqualSamples ? samples.slice(0, 1) : samples) {
    expect(await judge(target, sample), textOf(sample)).toBe(true);
  }

  const sample = fc.noBias(fc.constantFrom(...samples));
  const inputs = fc
    .tuple(sample, sample, fc.array(draws, { minLength: 1, maxLength: 3 }))
    .map(([first, other, steps]) =>
      steps.reduce((input, drawn) => {
        let used = 0;
        return mutate(form, input, other, (bound) => drawn[used++ % drawn.length] % bound);
      }, first),
    );
  const property = fc.asyncProperty(inputs, async (input) => {
    await judge(target, input);
  });
  await fc.assert(property, { seed: 1, numRuns: quickRuns });
});

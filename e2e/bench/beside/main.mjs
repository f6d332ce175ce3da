// Runs Voile beside other systems, and prints the table. See docs/internals/performance.md.
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { measure } from './measure.mjs';
import { works } from './works.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '5' }, only: { type: 'string', multiple: true } },
});
const runs = Number(values.runs);
const names = positionals.length > 0 ? positionals : Object.keys(works);
if (!(runs >= 1) || names.some((name) => !Object.hasOwn(works, name))) {
  const usage = `[${Object.keys(works).join(' | ')}]... [--runs N] [--only SYSTEM]...`;
  console.error(`Usage: npm run bench -- ${usage}`);
  process.exit(2);
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const results = {};
for (const name of names) {
  console.error(`${name}: ${works[name].title}`);
  results[name] = await measure(works[name], runs, values.only);
}

const short = (number) => Number(number.toPrecision(3));
const shown = ({ median, least, most }) => `${short(median)} (${short(least)}–${short(most)})`;
console.table(
  Object.entries(results).flatMap(([work, { targets, failures }]) =>
    targets.map(({ figure, system, beside, own, other, judged, least, most, isMet }) => ({
      work,
      figure: system ? `${figure} (${system})` : figure,
      Voile: own ? shown(own) : `did not run: ${failures[system ?? 'Voile']}`,
      beside: beside ?? '',
      its: other ? shown(other) : beside ? `did not run: ${failures[beside]}` : '',
      result: judged === undefined ? '' : short(judged),
      target: least === undefined ? (most === undefined ? '' : `≤ ${short(most)}`) : `≥ ${least}`,
      met: (least ?? most) === undefined ? '' : (isMet ?? 'unknown'),
    })),
  ),
);
const machine = { cores: cpus().length, model: cpus()[0]?.model, node: process.version };
mkdirSync('test-results', { recursive: true });
writeFileSync('test-results/bench.json', JSON.stringify({ machine, runs, results }, undefined, 2));
console.log(`Medians and ranges of ${runs} runs. All figures are in test-results/bench.json`);
process.exit(
  Object.values(results).some(({ failures, isLeftOut }) => failures.Voile && !isLeftOut) ? 1 : 0,
);

// `npm run sim`: runs seeds of the fault simulator. See docs/internals/simulation.md.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { planted } from '../e2e/simulated/faults/planted.mjs';
import { install } from './setup.mjs';

const usage =
  'Usage: npm run sim -- [SEED | FIRST-LAST] [--processes N] [--work rooms|services] [--planted [--only WORDS]]';
/** A seed takes about a second. One that takes this long is in a loop in which no time passes. */
const longestSeed = 120_000;
/** Most of what a seed makes is short-lived, so a large young generation saves time. */
const nodeOptions = [
  '--max-old-space-size=1024',
  '--min-semi-space-size=16',
  '--single-threaded-gc',
];

const { seeds, processes, bugs, work } = readArguments();
install();
const { build } = await import('rolldown');
mkdirSync('dist', { recursive: true });
const folder = mkdtempSync('dist/sim-');
process.on('exit', () => rmSync(folder, { recursive: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
process.exitCode = (await (bugs ? catchPlanted() : runAll())) ? 0 : 1;

function readArguments() {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        processes: { type: 'string', default: '1' },
        work: { type: 'string' },
        planted: { type: 'boolean' },
        only: { type: 'string', default: '' },
      },
    });
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(positionals.join() || '1-100') ?? [];
    const count = Number(last) - Number(first) + 1;
    if (!(count >= 1 && count <= 1e6)) throw new Error('Expected a seed, or a range of them');
    if (!/^[1-9]\d?$/.test(values.processes)) throw new Error('Expected 1 to 99 processes');
    if (![undefined, 'rooms', 'services'].includes(values.work)) {
      throw new Error('Expected rooms or services as the work');
    }
    return {
      seeds: Array.from({ length: count }, (_, place) => Number(first) + place),
      processes: Number(values.processes),
      work: values.work,
      bugs: values.planted && planted.filter(({ name }) => name.includes(values.only)),
    };
  } catch (error) {
    console.error(`${error.message}\n${usage}`);
    process.exit(2);
  }
}

async function runAll() {
  let [failed, firstFailed] = [0, 0];
  let [done, total] = [0, 0];
  await runSeeds(await bundle(), (seed, { steps, failure, fingerprint, seconds }) => {
    total += seconds;
    if (seeds.length === 1) console.log([...steps, `Fingerprint ${fingerprint}`].join('\n'));
    if (failure && failed++ === 0) firstFailed = seed;
    if (failure) console.log(`Seed ${seed} fails "${failure.check}": ${failure.message}`);
    if (++done % 50 === 0 && done < seeds.length) console.log(`${done} done, ${failed} failed`);
  });
  const mean = (total / done).toFixed(2);
  console.log(`${done - failed} of ${done} seeds passed, at ${mean} s of CPU each`);
  if (failed > 0 && done > 1) console.log(`For its steps: npm run sim -- ${firstFailed}`);
  return failed === 0;
}

async function catchPlanted() {
  let missed = 0;
  for (const bug of bugs) {
    let caught = '';
    await runSeeds(await bundle(bug), (seed, { failure }) => {
      if (failure?.check === bug.check) caught ||= `at seed ${seed}: ${failure.message}`;
      else if (failure) console.log(`  Seed ${seed} fails "${failure.check}" first`);
      return caught;
    });
    if (!caught) missed++;
    console.log(`${bug.name}: "${bug.check}" ${caught ? `caught it ${caught}` : 'MISSED it'}`);
  }
  console.log(`${bugs.length - missed} of ${bugs.length} planted bugs were caught`);
  return bugs.length > 0 && missed === 0;
}

async function bundle(bug) {
  let isApplied = false;
  const plant = {
    name: 'plant',
    transform(code, id) {
      if (!bug || resolve(id) !== resolve(bug.file)) return null;
      const pieces = code.split(bug.find);
      isApplied = pieces.length === 2;
      return pieces.join(bug.replace);
    },
  };
  const file = `${folder}/process.js`;
  await build({
    input: 'e2e/simulated/faults/process.ts',
    platform: 'node',
    external: ['@bokuweb/zstd-wasm'],
    plugins: [plant],
    output: { file, codeSplitting: false },
  });
  if (!bug || isApplied) return file;
  throw new Error(`"${bug.name}" no longer applies: ${bug.file} must have \`${bug.find}\` once`);
}

/** Stops early once `onResult` returns something. */
async function runSeeds(file, onResult) {
  const waiting = seeds.toReversed();
  const work = async () => {
    let child;
    while (waiting.length > 0) {
      if (!child?.connected) child = fork(file, { execArgv: nodeOptions });
      const seed = waiting.pop();
      if (onResult(seed, await runIn(child, seed))) waiting.length = 0;
    }
    child?.kill();
  };
  await Promise.all(Array.from({ length: processes }, work));
}

async function runIn(child, seed) {
  const ended = new AbortController();
  const { signal } = ended;
  const kill = () => child.kill();
  const timer = setTimeout(kill, longestSeed);
  process.on('exit', kill);
  child.send({ seed, work });
  const death = { check: 'no bug', message: 'its process died, or was stuck' };
  try {
    return await Promise.race([
      once(child, 'message', { signal }).then(([result]) => result),
      once(child, 'close', { signal }).then(() => ({ steps: [], failure: death, seconds: 0 })),
    ]);
  } finally {
    clearTimeout(timer);
    process.off('exit', kill);
    ended.abort();
  }
}

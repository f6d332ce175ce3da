// Runs the systems of one work in turn, and holds the figures against the work's targets.
//
// A work's `systems` each set one up, and give the function that runs it once and gives its figures.
// A target bounds the ratio of Voile's median to another's or, with none `beside`, Voile's worst run,
// or the figure that `of` names. `system` names another than `Voile` to judge. A target with no bound only reports.
// A long work that measures no speed sets `isRunOnce`, and then has no warm-up either.
// `whyNot` tells what this machine lacks for a work, which is then left out.
import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { Bench } from './bench.mjs';

const longestStep = 300_000;

export function quantile(numbers, share) {
  return numbers.toSorted((left, right) => left - right)[Math.floor(numbers.length * share)];
}

export async function measure({ systems, targets, prepare, isRunOnce, whyNot }, runs, only) {
  const obstacle = whyNot?.();
  if (obstacle) {
    console.error(`  It is left out: ${obstacle}`);
    const failures = Object.fromEntries(Object.keys(systems).map((name) => [name, obstacle]));
    return { targets, failures, isLeftOut: true };
  }
  const bench = new Bench();
  const [runners, samples, failures] = [new Map(), {}, {}];
  const attempt = async (name, step) => {
    const late = sleep(longestStep, undefined, { ref: false }).then(() => {
      throw new Error('it took too long');
    });
    try {
      await Promise.race([step(), late]);
    } catch (error) {
      console.error(`  ${name} failed:`, error);
      failures[name] = error.message.split('\n')[0].slice(0, 60);
      runners.delete(name);
      delete samples[name];
    }
  };
  try {
    const given = prepare?.(bench);
    for (const [name, setUp] of Object.entries(systems)) {
      if (only && !only.includes(name)) failures[name] = 'left out';
      else await attempt(name, async () => runners.set(name, await setUp(bench, given)));
    }
    // The first round warms each compiler up, and does not count.
    for (let round = isRunOnce ? 1 : 0; round <= (isRunOnce ? 1 : runs); round++) {
      for (const [name, run] of runners) {
        await attempt(name, async () => {
          // What one system left unwritten must not slow the next one's disk.
          spawnSync('sync');
          const figures = await run();
          console.error(`  ${round || 'warm-up'} ${name}`, JSON.stringify(figures, rounded));
          if (round > 0) (samples[name] ??= []).push(figures);
        });
      }
    }
  } finally {
    await bench.close();
  }
  return { targets: targets.map((target) => judge(target, samples)), samples, failures };
}

function rounded(_key, value) {
  return typeof value === 'number' ? Number(value.toPrecision(3)) : value;
}

function judge(target, samples) {
  const {
    figure,
    system = 'Voile',
    beside,
    least = -Infinity,
    most = Infinity,
    of = 'most',
  } = target;
  const [own, other] = [system, beside].map((name) => {
    const all = samples[name]?.map((figures) => figures[figure]);
    const mean = all && all.reduce((sum, one) => sum + one, 0) / all.length;
    return (
      all && { median: quantile(all, 0.5), mean, least: Math.min(...all), most: Math.max(...all) }
    );
  });
  const ratio = own && other?.median > 0 ? own.median / other.median : undefined;
  const judged = beside ? ratio : own?.[of];
  const isMet = judged === undefined ? undefined : judged >= least && judged <= most;
  return { ...target, judged, own, other, isMet };
}

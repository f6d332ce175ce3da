// V8's block coverage, as the sign that an input did something new.
import { Session } from 'node:inspector/promises';

/** Only code that is compiled after this has its blocks counted. */
export async function startCoverage(isWatched: (url: string) => boolean) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  /** For each function, which characters of its source have run. */
  const known = new Map<string, Uint8Array>();

  return {
    /** The functions that have run further than ever since the last call, and how far. */
    async news() {
      const { result } = await session.post('Profiler.takePreciseCoverage');
      const found = [];
      for (const { scriptId, functions } of result.filter(({ url }) => isWatched(url))) {
        for (const { ranges } of functions) {
          const [{ startOffset: start, endOffset: end }] = ranges;
          if (ranges.every(({ count }) => count === 0)) continue;
          // V8 joins blocks whose counts are equal, so only characters compare from run to run.
          const ran = new Uint8Array(end - start);
          for (const { startOffset, endOffset, count } of ranges) {
            ran.fill(Math.sign(count), startOffset - start, endOffset - start);
          }
          const name = `${scriptId} ${start} ${end}`;
          if (hasMore(ran, known.get(name))) found.push([name, ran]);
        }
      }
      return found;
    },

    isNew: (found) => found.some(([name, ran]) => hasMore(ran, known.get(name))),

    note(found) {
      for (const [name, ran] of found) {
        known.set(name, known.get(name)?.map((had, at) => had | ran[at]) ?? ran);
      }
    },
  };
}

function hasMore(ran, before) {
  if (!before) return true;
  for (let at = 0; at < ran.length; at++) if (ran[at] > before[at]) return true;
  return false;
}

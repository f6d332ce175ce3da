// Gets Chromium to free the room of deleted rows. It keeps IndexedDB in LevelDB and counts those files
// against the quota. LevelDB rewrites its files as writes come in, so over the quota it never would.
// No API asks for a compaction, but two things start one, and neither needs room.
import { resultOf } from './indexed-requests.js';

/** LevelDB compacts a file once about this many lookups have passed through it in vain. */
const lookups = 1024;
/** The compaction runs in the background, and tells nobody when it ends. */
const compactionTime = 200;

/** Each round moves the deletions down one level, and may free nothing until they meet their rows. */
const rounds = { most: 16, idle: 2 };
/** A round's own writes change the usage by less than this. */
const noiseBytes = 64 * 1024;

type LookUp = (keys: string[]) => Promise<unknown>;

/**
 * Prompts compactions until `hasRoom`, and gives false once they free nothing more. `folders` are
 * the key prefixes that rows were deleted from, as far as is known.
 */
export async function compactUntil(
  hasRoom: () => Promise<boolean>,
  folders: readonly string[],
  lookUp: LookUp,
): Promise<boolean> {
  const measure = async (): Promise<number> => (await navigator.storage.estimate()).usage ?? 0;
  let before = await measure();
  for (let round = 0, idle = 0; round < rounds.most && idle < rounds.idle; round++) {
    await promptCompaction(folders, lookUp);
    if (await hasRoom()) return true;
    const usage = await measure();
    idle = Math.abs(usage - before) < noiseBytes ? idle + 1 : 0;
    before = usage;
  }
  return false;
}

async function promptCompaction(folders: readonly string[], lookUp: LookUp): Promise<void> {
  // Deleting any database of the origin moves the recent deletions from memory into a file.
  const scratch = `voile scratch ${crypto.randomUUID()}`;
  (await resultOf(indexedDB.open(scratch))).close();
  await resultOf(indexedDB.deleteDatabase(scratch));
  const prefixes = ['', ...folders];
  await lookUp(
    Array.from(
      { length: lookups },
      (_, at) => prefixes[at % prefixes.length] + crypto.randomUUID(),
    ),
  );
  await new Promise((resolve) => setTimeout(resolve, compactionTime));
}

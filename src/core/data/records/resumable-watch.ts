// A watch on subkeys or letters, for a listener that outlives a change of hosting tab. Its cursor
// holds the IDs of the entries that the listener knows.
import { limits } from '../../base/limits.js';
import type { Privacy } from '../../net/onion/privacy.js';
import type { Leaf } from '../../storage/records/entry.js';
import type { Arrival } from '../../storage/records/merge.js';
import type { Watched } from '../../storage/records/watcher.js';
import { onAbort, type Scope } from '../../../common/abort.js';
import type { ResumeCursor } from '../../base/runtime/resume-state.js';
import type { OpenParts } from './open-records.js';

export type EntryCursor = ResumeCursor<Map<string, string>>;

/** Starts a watch, and also reports what has arrived since a previous peer set the cursor. */
export async function watchFrom(
  cursor: EntryCursor | undefined,
  { watches, copies }: OpenParts,
  watched: Watched & { isLocal?: boolean },
  { privacy, life }: { privacy: Privacy; life: Scope },
  listener: (arrivals: Arrival[]) => void,
): Promise<void> {
  if (!cursor) return watches.start(watched, privacy, life, listener);
  const known = new Map(cursor.earlier);
  const learn = (leaf: Leaf): boolean => {
    if (known.get(leaf.key) === leaf.id) return false;
    known.delete(leaf.key);
    known.set(leaf.key, leaf.id);
    if (known.size > limits.page.rememberedEntries) known.delete(known.keys().next().value!);
    return true;
  };
  const report = (arrivals: Arrival[]): void => {
    listener(arrivals.filter(({ leaf }) => learn(leaf)));
    cursor.set(known);
  };
  await watches.start(watched, privacy, life, report);
  try {
    const missed = await copies.read(watched.record.id, (index) => {
      const leaves = [...index.under(watched.key)];
      if (!cursor.earlier) leaves.forEach(learn);
      return leaves.filter(({ key, id }) => known.get(key) !== id);
    });
    report(missed);
  } catch (error) {
    life.abort();
    throw error;
  }
  onAbort(life.signal, () => cursor.end());
}

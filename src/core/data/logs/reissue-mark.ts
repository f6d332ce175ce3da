// An entry that is signed anew has a new place in the log, but its writer's own listeners may have
// had it at the old one. Its mark names that place, so that they can pass over it.
import { markBytes } from '../../base/wire/records.js';
import type { CursorHead } from '../../storage/records/log/cursor.js';
import type { Position } from '../../storage/records/log/log-entry.js';

const tagOf = ({ run }: Position): number => run % 2 ** 16;

/** `last` ends the entries that are reissued together. A reader of them all has its head in that run. */
export function reissueMark(old: Position, last: Position): Uint8Array {
  const view = new DataView(new ArrayBuffer(markBytes));
  // A mark of zeros is that of an entry which was signed only once.
  view.setUint32(0, old.number + 1);
  view.setUint16(4, tagOf(old));
  view.setUint16(6, tagOf(last));
  return new Uint8Array(view.buffer);
}

/** How many of an entry's values lay behind a head at its old place. `Infinity` stands for all. */
export function takenBeforeReissue(mark: Uint8Array, head: CursorHead): number {
  const view = new DataView(mark.buffer, mark.byteOffset, markBytes);
  const number = view.getUint32(0) - 1;
  const isOfRun = [view.getUint16(4), view.getUint16(6)].includes(tagOf(head));
  if (number < 0 || !isOfRun || head.number < number) return 0;
  return (head.number === number && head.taken) || Infinity;
}

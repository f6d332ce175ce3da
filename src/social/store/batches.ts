import { limits } from '../limits.js';

/** As many at a time as one read, edit or write takes. */
export function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += limits.batchRows) {
    yield items.slice(start, start + limits.batchRows);
  }
}

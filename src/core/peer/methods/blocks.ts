// `peer.blocks`.
import { copyBytes, invalid } from '../../../api/arguments.js';
import type { Blocks } from '../../../api/peer.js';
import type { FileParts } from '../assemble-files.js';
import { parseId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { ReadingSession } from './context.js';
import { parseOptionsAs } from './isolation.js';

export function blocksOf(api: ReadingSession, { blocks }: FileParts): Blocks {
  const { method, enqueue } = api;
  return {
    put: method((data, options) => {
      const transfer = parseOptionsAs(api, options, 'supplying', '');
      return blocks.put(copyBytes('block', data, limits.blocks.bytes), transfer);
    }),
    get: method((id, options) => {
      if (typeof id === 'string' && id.startsWith('voile:file:')) {
        throw invalid('block ID', "it is a file's link. Use files.read");
      }
      const block = parseId<'block'>('block ID', id);
      const transfer = parseOptionsAs(api, options, 'fetching', block);
      return enqueue('fetches', transfer, () => blocks.get(block, transfer));
    }),
  };
}

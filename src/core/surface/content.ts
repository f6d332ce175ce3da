// `peer.blocks` and `peer.files`.
import {
  checkCount,
  checkFunction,
  checkString,
  copyBytes,
  invalid,
  isBytes,
} from '../../api/arguments.js';
import type { Blocks, Files } from '../../api/peer.js';
import { parseId } from '../crypto/ids.js';
import { checkSource } from '../files/chunks.js';
import { formatLink, parseLink } from '../files/link.js';
import { limits } from '../limits.js';
import type { Surface } from './context.js';

export function blocksOf({ parts: { blocks }, method, context }: Surface): Blocks {
  return {
    put: method((data, options) => {
      const { privacy, signal } = context(options, 'supplying');
      return blocks.put(copyBytes('block', data, limits.blocks.bytes), privacy, signal);
    }),
    get: method((id, options) => {
      const { privacy, signal } = context(options, 'fetching');
      return blocks.get(parseId('block ID', id), privacy, signal);
    }),
  };
}

export function filesOf({ parts: { files }, method, context }: Surface): Files {
  return {
    add: method(async (given, options) => {
      const source = isBytes(given) ? copyBytes('source', given) : checkSource(given);
      const transfer = context(options, 'supplying', 'name', 'type', 'onProgress');
      const { name = '', type = '' } = source instanceof Blob ? (source as Partial<File>) : {};
      const labels = [
        checkLabel('name', options?.name ?? name),
        checkLabel('type', options?.type ?? type),
      ] as const;
      const onProgress = checkProgress(options?.onProgress);
      return formatLink(await files.add(source, ...labels, { ...transfer, onProgress }));
    }),
    stat: method((link, options) => files.stat(parseLink(link), context(options, 'fetching'))),
    read: method((link, options) => {
      const transfer = context(options, 'fetching', 'offset', 'length', 'onProgress');
      const offset = checkCount('offset', options?.offset ?? 0);
      const length = checkCount('length', options?.length ?? Number.MAX_SAFE_INTEGER);
      const onProgress = checkProgress(options?.onProgress);
      return files.read(parseLink(link), offset, length, { ...transfer, onProgress });
    }),
  };
}

function checkLabel(what: string, value: unknown): string {
  const label = checkString(what, value);
  if (label.length <= limits.files.nameLength) return label;
  throw invalid(what, `it is longer than ${limits.files.nameLength} characters`);
}

function checkProgress<Listener>(listener: Listener): Listener {
  if (listener !== undefined) checkFunction('onProgress', listener);
  return listener;
}

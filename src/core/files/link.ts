// A file's link: `voile:file:1:VLD0:<root>:<key>`. Whoever has it can find and read the file.
import { checkString, invalid } from '../../api/arguments.js';
import { formatKeys, idBytes, parseKeys, suite, toId, type BlockId } from '../crypto/ids.js';

export interface FileKeys {
  root: BlockId;
  key: Uint8Array;
}

export function formatLink({ root, key }: FileKeys): string {
  return `voile:file:1:${formatKeys(idBytes(root), key)}`;
}

/** Also takes a link as people paste it: within spaces or quotes. */
export function parseLink(value: unknown): FileKeys {
  const text = checkString('file link', value).trim();
  const [, version, keys] = /^["'<]?voile:file:([^:]{1,8}):([^"'>]*)["'>]?$/.exec(text) ?? [];
  if (keys === undefined) throw invalid('file link', 'it must start with "voile:file:"');
  if (version !== '1') throw invalid('file link', 'its version is not 1. Upgrade Voile to open it');
  if (!keys.startsWith(`${suite}:`)) {
    throw invalid('file link', `"${suite}:" must follow its version`);
  }
  const [root, key] = parseKeys('file link', keys, 2);
  return { root: toId(root!), key: key! };
}

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * Published test vectors, from `shared/vectors` beside the checkout or from the folder that
 * `VOILE_VECTORS` names. Without them, their tests skip.
 */
export function loadVectors(name) {
  const shared = fileURLToPath(new URL('../../../../shared/vectors', import.meta.url));
  const paths = [shared, process.env.VOILE_VECTORS ?? shared].map((folder) => join(folder, name));
  const path = paths.find((each) => existsSync(each));
  return path && JSON.parse(readFileSync(path, 'utf8'));
}

export const fromHex = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));

// The code that the worker loads after its start. A bundler renames these files and does not look
// into them, so the page tells their URLs, and the build turns each `import()` of a part into a
// call of `voileImport`. See scripts/bundle.mjs.
import { messageOf, VoileError } from '../src/api/errors.js';
import { limits } from '../src/core/base/limits.js';
import { abortable } from '../src/common/abort.js';
import { onFirstUse } from '../src/core/base/runtime/lazy-load.js';
import { backoff } from '../src/common/backoff.js';

let urls: Record<string, string> = {};
let failures = 0;

export function locateParts(given: Record<string, string>): void {
  urls = given;
}

/**
 * Loads a file from beside the worker, or from the URL that the page gave. A worker that still has
 * its own name lies in a copy of the library's folder, of which the page's bundler may know nothing.
 */
async function fromAnyPlace<T>(name: string, load: (url: string) => Promise<T>): Promise<T> {
  const own = import.meta.url.replace(/[?#].*/, '');
  const beside = own.replace(/[^/]*$/, name);
  const given = urls[name] ?? beside;
  const [first, second] = own.endsWith('/worker.js') ? [beside, given] : [given, beside];
  try {
    return await load(first).catch((error: unknown) => {
      if (second === first) throw error;
      return load(second).catch(() => Promise.reject(error as Error));
    });
  } catch (cause) {
    failures++;
    const advice = 'Go online, or reload the page if the site has been updated';
    const message = `Voile's ${name} could not be loaded: ${messageOf(cause)}. ${advice}`;
    throw new VoileError('worker-failed', message, { cause });
  }
}

function importFrom(url: string): Promise<unknown> {
  // A browser remembers an import that failed, by its URL. It does not send the fragment.
  const fresh = failures > 0 ? `${url}#${failures}` : url;
  const loading: Promise<unknown> = import(/* @vite-ignore */ /* webpackIgnore: true */ fresh);
  return abortable(loading, AbortSignal.timeout(limits.operation.time));
}

Object.assign(globalThis, { voileImport: (name: string) => fromAnyPlace(name, importFrom) });

const loadData = onFirstUse(() => import('./parts/data.js'));

export const parts = {
  files: onFirstUse(() => import('./parts/files.js')),
  data: loadData,
  rooms: onFirstUse(async () => (await loadData()).loadRooms()),
  services: onFirstUse(async () => (await loadData()).loadServices()),
  phrases: onFirstUse(() => import('./parts/phrases.js')),
  debug: onFirstUse(() => import('./parts/debug.js')),
  argon2id: onFirstUse(async () => (await import('./parts/argon2.js')).argon2id),
  zstd: onFirstUse(async () =>
    fromAnyPlace('zstd.wasm', (await import('./parts/zstd.js')).startZstd),
  ),
};

/** Loads a part that no call waits for, and tries again until it has come. */
export async function keepLoading<T>(part: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await part();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, backoff(tries, limits.operation.retry)));
    }
  }
}

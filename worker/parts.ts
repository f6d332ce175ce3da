// Loads the worker's parts. The build turns each call of `fromPart` into one of `loadFromPart`: see
// scripts/bundle/parts.mjs. A user's bundler renames the parts' files and does not look into them,
// so the page tells their URLs.
import { messageOf, VoileError } from '../src/api/errors.js';
import { limits } from '../src/core/base/limits.js';
import { abortable } from '../src/common/abort.js';
import { builtOnFirstUse, type PartName } from '../src/common/lazy-load.js';
import { backoff } from '../src/common/backoff.js';

/** The values that the worker or a part gives to later parts. */
type Shared = unknown[];

interface PartModule {
  build: string;
  /** Takes what the worker shares, and then what each part that it needs does. */
  default: (...earlier: Shared[]) => Shared;
}

/** The build fills this in. */
declare const VOILE_PARTS: {
  /** A hash of all the code, so that a part of another build fails and does not misbehave. */
  build: string;
  needs: Partial<Record<PartName, PartName[]>>;
  shared: Shared;
};

const loaders = new Map<PartName, () => Promise<Shared>>();
let urls: Record<string, string> = {};
let failures = 0;

export function locateParts(given: Record<string, string>): void {
  urls = given;
}

/**
 * Loads a file from beside the worker, or from the URL that the page gave. A worker that still has
 * its own name lies in a copy of the library's folder, of which the page's bundler may know nothing.
 */
export async function fromAnyPlace<T>(name: string, load: (url: string) => Promise<T>): Promise<T> {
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

async function importFrom(url: string): Promise<PartModule> {
  // A browser remembers an import that failed, by its URL. It does not send the fragment.
  const fresh = failures > 0 ? `${url}#${failures}` : url;
  const loading = import(/* @vite-ignore */ /* webpackIgnore: true */ fresh) as Promise<PartModule>;
  const part = await abortable(loading, AbortSignal.timeout(limits.operation.time));
  if (part.build !== VOILE_PARTS.build) throw new Error('it is of another build');
  return part;
}

/** Fetches a part and those that it needs side by side, and runs each once. */
export function loadPart(name: PartName): Promise<Shared> {
  const needs = VOILE_PARTS.needs[name] ?? [];
  const load =
    loaders.get(name) ??
    builtOnFirstUse(
      () => Promise.all([fromAnyPlace(`${name}.js`, importFrom), ...needs.map(loadPart)]),
      ([part, ...earlier]) => part.default(VOILE_PARTS.shared, ...earlier),
    );
  loaders.set(name, load);
  return load();
}

export async function loadFromPart(name: PartName, index: number): Promise<unknown> {
  return (await loadPart(name))[index];
}

/** Loads what no call waits for, and tries again until it has come. */
export async function keepLoading<T>(load: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await load();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, backoff(tries, limits.operation.retry)));
    }
  }
}

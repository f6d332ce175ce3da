// Finds the worker and its parts, wherever a bundler or a CDN has put them.
import { invalid, kindOf } from '../api/arguments.js';
import type { PeerOptions } from '../api/peer.js';

// Bundlers find files by this exact form, and copy them as they are.
export function partUrls(): Record<string, string> {
  return {
    'files.js': new URL('./files.js', import.meta.url).href,
    'data.js': new URL('./data.js', import.meta.url).href,
    'argon2.js': new URL('./argon2.js', import.meta.url).href,
    'phrases.js': new URL('./phrases.js', import.meta.url).href,
    'zstd.js': new URL('./zstd.js', import.meta.url).href,
    'zstd.wasm': new URL('./zstd.wasm', import.meta.url).href,
  };
}

export function startWorker(
  given: PeerOptions['worker'] = new URL('./worker.js', import.meta.url),
): Worker {
  const choice: unknown = typeof given === 'function' ? given() : given;
  if (choice instanceof Worker) return choice;
  if (typeof choice !== 'string' && !(choice instanceof URL)) {
    throw invalid('worker', `expected a URL, a Worker or a function, got ${kindOf(choice)}`);
  }
  const url = new URL(choice, document.baseURI);
  const options = { type: 'module', name: 'voile' } as const;
  if (url.origin === location.origin) return new Worker(url, options);
  // A worker must start from the page's origin, and may then import from any.
  const code = new Blob([`import ${JSON.stringify(url)}`], { type: 'text/javascript' });
  const stub = URL.createObjectURL(code);
  try {
    return new Worker(stub, options);
  } finally {
    URL.revokeObjectURL(stub);
  }
}

// Finds the worker and its parts, wherever a bundler or a CDN has put them.
import { invalid, kindOf } from '../../api/arguments.js';
import type { PeerOptions } from '../../api/peer.js';
import { unlessRefused } from '../../common/unless-refused.js';

/**
 * Before version 8, Vite's dev server moves this module to its cache, and leaves the files behind.
 * Next.js gives URLs without an origin.
 */
function located({ href }: URL): string {
  const path = href.replace('/node_modules/.vite/deps/', '/node_modules/voile/dist/browser/');
  return new URL(path, document.baseURI).href;
}

/** In a bundle that is no module there are none, and the worker looks beside itself. */
export function partUrls(): Record<string, string> {
  return unlessRefused(bundledUrls) ?? {};
}

// Bundlers find files by this exact form, and copy them as they are.
function bundledUrls(): Record<string, string> {
  return {
    'files.js': located(new URL('./files.js', import.meta.url)),
    'data.js': located(new URL('./data.js', import.meta.url)),
    'peers.js': located(new URL('./peers.js', import.meta.url)),
    'holder.js': located(new URL('./holder.js', import.meta.url)),
    'watches.js': located(new URL('./watches.js', import.meta.url)),
    'writes.js': located(new URL('./writes.js', import.meta.url)),
    'wasm.js': located(new URL('./wasm.js', import.meta.url)),
    'rooms.js': located(new URL('./rooms.js', import.meta.url)),
    'services.js': located(new URL('./services.js', import.meta.url)),
    'kem.js': located(new URL('./kem.js', import.meta.url)),
    'argon2.js': located(new URL('./argon2.js', import.meta.url)),
    'phrases.js': located(new URL('./phrases.js', import.meta.url)),
    // Vite would put files as small as these two into the page's own bundle.
    'webrtc.js': located(new URL('./webrtc.js?no-inline', import.meta.url)),
    'debug.js': located(new URL('./debug.js?no-inline', import.meta.url)),
    'zstd.js': located(new URL('./zstd.js', import.meta.url)),
    'zstd.wasm': located(new URL('./zstd.wasm', import.meta.url)),
  };
}

export function startWorker(
  given: PeerOptions['worker'] = located(new URL('./worker.js', import.meta.url)),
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

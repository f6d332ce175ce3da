// The package's entry for a bundler that builds for a server, as Next.js does with every page, to
// render it there. A native peer needs addons and WebAssembly, which cannot be bundled, and which
// such a page never calls. So this leaves the loading to Node, at the first `createPeer`.
import type * as Native from './index.js';

export * from '../../api/index.js';

export const createPeer: typeof Native.createPeer = async (options) => {
  // The name must be hidden from the tools that list a server's files too. They read minified code,
  // in which any plainer expression has become a string again.
  const name = decodeURIComponent('voile%2Funbundled');
  const native = (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as typeof Native;
  return native.createPeer(options);
};

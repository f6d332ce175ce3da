// The package's entry for a bundler that builds for a server, as Next.js does with every page, to
// render it there. A native peer needs addons and WebAssembly, which cannot be bundled, and which
// such a page never calls. So this leaves the loading to Node, at the first `createPeer`.
import { messageOf, VoileError } from '../../api/errors.js';
import type * as Native from './index.js';

export * from '../../api/index.js';

export const createPeer: typeof Native.createPeer = async (options) =>
  (await loadNative()).createPeer(options);

async function loadNative(): Promise<typeof Native> {
  // The name must be hidden from the tools that list a server's files too. They read minified code,
  // in which any plainer expression has become a string again.
  const name = decodeURIComponent('voile%2Fnode');
  try {
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as typeof Native;
  } catch (cause) {
    const advice =
      "Install voile where the server runs. Or import createPeer from 'voile/node', and leave classic-level, node-datachannel and @bokuweb/zstd-wasm out of the bundle";
    const message = `A bundled server loads Voile from node_modules, and could not: ${messageOf(cause)}. ${advice}`;
    throw new VoileError('unsupported', message, { cause });
  }
}

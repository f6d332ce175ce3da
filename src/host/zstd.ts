// zstd, as WebAssembly that is loaded on first use.
import type { Platform, Zstd } from '../core/platform.js';

/** A load that failed, as it may while a page is offline, is tried again at the next use. */
export function onFirstUse(load: () => Promise<Zstd>): Platform['zstd'] {
  let loading: Promise<Zstd> | undefined;
  return () =>
    (loading ??= load().catch((error: unknown) => {
      loading = undefined;
      throw error;
    }));
}

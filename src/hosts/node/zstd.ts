import type { Zstd } from '../../core/base/platform.js';
import { onFirstUse } from '../../common/lazy-load.js';

export const nativeZstd = onFirstUse(async (): Promise<Zstd> => {
  const { init, compress, decompress } = await import('@bokuweb/zstd-wasm');
  // A second `init` corrupts the library, which two copies of Voile in one program may share.
  await ((init as { voileStart?: Promise<void> }).voileStart ??= init());
  return { compress, decompress };
});

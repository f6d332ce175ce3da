import type { Zstd } from '../core/platform.js';
import { onFirstUse } from '../core/runtime/first-use.js';

export const nativeZstd = onFirstUse(async (): Promise<Zstd> => {
  const { init, compress, decompress } = await import('@bokuweb/zstd-wasm');
  await init();
  return { compress, decompress };
});

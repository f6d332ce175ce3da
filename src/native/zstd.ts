import { onFirstUse } from '../host/zstd.js';

export const nativeZstd = onFirstUse(async () => {
  const { init, compress, decompress } = await import('@bokuweb/zstd-wasm');
  await init();
  return { compress, decompress };
});

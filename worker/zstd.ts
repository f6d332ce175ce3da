import { compress, decompress, init } from '@bokuweb/zstd-wasm';
import { limits } from '../src/core/base/limits.js';
import type { Zstd } from '../src/core/base/platform.js';

export async function startZstd(url: string): Promise<Zstd> {
  // The library never settles if it fails, so all that can fail is tried here first.
  const response = await fetch(url, { signal: AbortSignal.timeout(limits.operation.time) });
  if (!response.ok) throw new Error(`zstd.wasm is not beside voile.js (${response.status})`);
  await WebAssembly.compile(await response.arrayBuffer());
  const timeout = new Promise<never>((_resolve, reject) => {
    setTimeout(() => reject(new Error('it took too long')), limits.operation.time);
  });
  await Promise.race([(init as (url: string) => Promise<void>)(url), timeout]);
  return { compress, decompress };
}

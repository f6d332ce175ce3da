import { onAbort } from '../src/common/abort.js';

/** Holds a lock until `signal` fires. */
export async function holdLockUntil(name: string, signal: AbortSignal): Promise<void> {
  const free = await holdLock(name);
  onAbort(signal, () => void free());
}

/** Takes a Web Lock, and gives the function that frees it. The worker's end frees it too. */
export function holdLock(name: string): Promise<() => Promise<void>> {
  return new Promise((resolve, reject) => {
    const held: Promise<void> = navigator.locks.request(
      name,
      () =>
        new Promise<void>((free) => {
          resolve(() => {
            free();
            return held;
          });
        }),
    );
    held.catch(reject);
  });
}

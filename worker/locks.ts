/** Takes a Web Lock, and gives the function that frees it. The worker's end frees it too. */
export function holdLock(name: string, signal?: AbortSignal): Promise<() => Promise<void>> {
  return new Promise((resolve, reject) => {
    const held: Promise<void> = navigator.locks.request(
      name,
      { signal },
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

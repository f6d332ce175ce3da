/** The files that a page's worker loads after its start. `scripts/bundle/parts.mjs` makes them. */
export type PartName =
  | 'argon2'
  | 'data'
  | 'debug'
  | 'files'
  | 'holder'
  | 'kem'
  | 'peers'
  | 'phrases'
  | 'rooms'
  | 'services'
  | 'wasm'
  | 'watches'
  | 'webrtc'
  | 'writes'
  | 'zstd';

/**
 * Gives `code`, which must be the plain name of a top-level function, class or constant. The build
 * for pages moves it into that part, with all that only it needs, and makes this call load the
 * part. There it fails with `worker-failed` while the part cannot be fetched. Other hosts have all
 * code at hand.
 */
export function fromPart<Code>(_part: PartName, code: Code): Promise<Code> {
  return Promise.resolve(code);
}

/**
 * Loads once, at the first use. A load that failed, as it may while a page is offline, is tried
 * again at the next use.
 */
export function onFirstUse<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () =>
    (loading ??= load().catch((error: unknown) => {
      loading = undefined;
      throw error;
    }));
}

/**
 * Like `onFirstUse`, for something that is built from what was loaded. It is built only once even
 * if that fails, since it may have started work by then.
 */
export function builtOnFirstUse<Loaded, Built>(
  load: () => Promise<Loaded>,
  build: (loaded: Loaded) => Built | Promise<Built>,
): () => Promise<Built> {
  const loadOnce = onFirstUse(load);
  let building: Promise<Built> | undefined;
  return async () => {
    const loaded = await loadOnce();
    return (building ??= Promise.resolve(loaded).then(build));
  };
}

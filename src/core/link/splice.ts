import type { Stream } from './stream.js';

/** Changes a message on its way through, or gives `undefined` to close both streams. */
export type Transform = (message: Uint8Array) => Uint8Array | undefined;

export interface SpliceOptions {
  forward?: Transform;
  backward?: Transform;
  closed?: () => void;
}

/** Joins two streams. Each is read only as fast as the other can be written. */
export function splice(near: Stream, far: Stream, options: SpliceOptions = {}): void {
  let open = true;
  const close = (): void => {
    if (!open) return;
    open = false;
    near.close();
    far.close();
    options.closed?.();
  };
  const pump = (from: Stream, to: Stream, transform: Transform | undefined): void => {
    from.listen({
      message(message) {
        const changed = transform ? transform(message) : message;
        if (!changed) return close();
        to.send(changed);
        if (!to.writable) from.pause();
      },
      drain: () => to.resume(),
      close,
    });
  };
  pump(far, near, options.backward);
  pump(near, far, options.forward);
}

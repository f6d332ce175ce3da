import type { Allowance, Spender } from './allowance.js';
import type { Stream } from './stream.js';

/** Changes a message on its way through, or gives `undefined` to close both streams. */
export type Transform = (message: Uint8Array) => Uint8Array | undefined;

export interface SpliceOptions {
  forward?: Transform;
  backward?: Transform;
  closed?: () => void;
}

/** Joins two streams. Each is read only as fast as the other, and the allowance, let it be written. */
export function splice(
  near: Stream,
  far: Stream,
  allowance: Allowance,
  options: SpliceOptions = {},
): void {
  let open = true;
  const close = (): void => {
    if (!open) return;
    open = false;
    near.close();
    far.close();
    options.closed?.();
  };
  const pump = (from: Stream, to: Stream, transform: Transform | undefined): Pump => {
    const mayGoOn = (): boolean => to.writable && allowance.permits(self);
    const self: Pump = {
      lastTurn: 0,
      resume: () => open && mayGoOn() && from.resume(),
      message(message) {
        const changed = transform ? transform(message) : message;
        if (!changed) return close();
        allowance.spend(changed.length, self);
        to.send(changed);
        if (!mayGoOn()) from.pause();
      },
    };
    return self;
  };
  const [forward, backward] = [pump(near, far, options.forward), pump(far, near, options.backward)];
  far.listen({ message: backward.message, drain: forward.resume, close });
  near.listen({ message: forward.message, drain: backward.resume, close });
}

interface Pump extends Spender {
  message: (message: Uint8Array) => void;
}

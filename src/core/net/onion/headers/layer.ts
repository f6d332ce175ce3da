// What one hop does to each cell of one circuit: it XORs it with a key stream, in each direction.
// XOR undoes itself, so the end of the circuit that knows the hop's secret runs the same layer.
import { counterNonce, noBytes } from '../../../base/crypto/bytes.js';
import type { Primitives } from '../../../base/crypto/primitives.js';
import { deriveKey } from '../../../base/crypto/vld0.js';
import { mapPipe } from '../../link/pipes.js';
import type { Pipe } from '../../../base/platform.js';

/** Either function may overwrite the cell that it is given. */
export interface Layer {
  /** For cells from the sender to the receiver. */
  forward: (cell: Uint8Array) => Uint8Array;
  backward: (cell: Uint8Array) => Uint8Array;
}

/**
 * A hop of a private route has one secret for all circuits, so it mixes in the random `tail`
 * that it added to this circuit's header. No two circuits then share keys, even on a replay.
 */
export function makeLayer(primitives: Primitives, secret: Uint8Array, tail = noBytes): Layer {
  const direction = (name: string): Layer['forward'] => {
    const key = deriveKey(`layer ${name}`, secret, tail);
    let counter = 0;
    return (cell) => primitives.xor(key, counterNonce(counter++), cell, true);
  };
  return { forward: direction('forward'), backward: direction('backward') };
}

/** One end's view of a circuit, with the layers of the hops on its own half taken off. */
export function unlayered(pipe: Pipe, layers: readonly Layer[], end: 'sender' | 'receiver'): Pipe {
  const apply = (direction: keyof Layer) => (cell: Uint8Array) =>
    layers.reduce((data, layer) => layer[direction](data), cell);
  return end === 'sender'
    ? mapPipe(pipe, apply('forward'), apply('backward'))
    : mapPipe(pipe, apply('backward'), apply('forward'));
}

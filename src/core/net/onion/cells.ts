// The sizes to which a circuit's packets are padded.
//
// A tunnel makes each cell that it carries a little larger. If every session padded to the same
// sizes, the smallest cell would take the second size in one tunnel, and the third in the next. So
// each session's sizes are shifted by a number of `tunnelOverhead`s, which falls with every hop.
// The guard then sees the same sizes whatever the length of the path, and so does the destination.
//
// The shift also bounds a tunnel's length, as RELAY_EARLY does in Tor: a hop passes a handshake on
// only if its size shows a lower shift than the hop's own, and there is a least shift.
import { limits } from '../../base/limits.js';

const { cellSizes, tunnelledCellSizes, tunnelOverhead, maxHops } = limits.onion;

export interface CellShape {
  /**
   * `end` has a few sizes, to hide what is asked. `tunnel` has every multiple of the smallest, since
   * it packs cells that are padded already. `header` has the sizes of version 1, which hops that
   * read a header insist on.
   */
  kind: 'end' | 'tunnel' | 'header';
  shift: number;
}

export const headerCells: CellShape = { kind: 'header', shift: 0 };

/** The shift that a link counts as having. */
export const linkShift = maxHops;
const leastShift = -maxHops - 2;

/** The largest cell whose size, before its shift, is at most `bytes`. That must be 512 or more. */
export function largestCell({ kind, shift }: CellShape, bytes = Infinity): number {
  if (kind === 'header') return cellSizes.findLast((size) => size <= bytes)!;
  const [offset, step] = [shift * tunnelOverhead, tunnelledCellSizes[0]];
  if (kind === 'end') return tunnelledCellSizes.findLast((size) => size <= bytes)! + offset;
  return Math.min(Math.floor(bytes / step) * step, tunnelledCellSizes.at(-1)!) + offset;
}

/** The size of the smallest cell that holds this many bytes. */
export function cellSize({ kind, shift }: CellShape, length: number): number {
  if (kind === 'header') return cellSizes.find((size) => size >= length)!;
  const [offset, step] = [shift * tunnelOverhead, tunnelledCellSizes[0]];
  if (kind === 'end') return tunnelledCellSizes.find((size) => size + offset >= length)! + offset;
  return Math.max(1, Math.ceil((length - offset) / step)) * step + offset;
}

/** The shift that a handshake's message of this length is padded for, if there is one. */
export function shiftOf(length: number): number | undefined {
  for (let shift = leastShift; shift < linkShift; shift++) {
    if (cellSize({ kind: 'tunnel', shift }, length) === length) return shift;
  }
  return undefined;
}

export function isHeaderCell(message: Uint8Array): boolean {
  return (cellSizes as readonly number[]).includes(message.length);
}

/** A shape as the first message of a circuit's handshake tells it. */
export function encodeShape({ kind, shift }: CellShape): Uint8Array {
  return Uint8Array.of(Number(kind === 'tunnel'), linkShift - shift);
}

export function decodeShape([isTunnel, depth = 0]: Uint8Array): CellShape | undefined {
  const shift = linkShift - depth;
  if (depth === 0 || shift < leastShift) return undefined;
  return { kind: isTunnel ? 'tunnel' : 'end', shift };
}

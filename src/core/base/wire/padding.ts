// Pads what a record's entry encrypts, so that holders learn only a class of its size.
import { limits } from '../limits.js';
import { encode } from './cbor.js';

const { leastPaddedBytes, paddingStep } = limits.records;

/** The most that the head of a CBOR byte string grows by, up to 65,535 bytes. */
const headGrowth = 2;

/** The size to which `bytes` are padded: a power of two, and above `paddingStep` a multiple of that. */
export function sizeClassOf(bytes: number): number {
  if (bytes > paddingStep) return Math.ceil(bytes / paddingStep) * paddingStep;
  let size: number = leastPaddedBytes;
  while (size < bytes) size *= 2;
  return size;
}

/**
 * Encodes what `withPad` makes of a pad, in exactly as many bytes as `lengthFor` gives for the
 * shortest such encoding. A pad is two strings of zeros, since one string cannot reach every length:
 * its head grows with it.
 */
export function encodePadded(
  withPad: (pad: Uint8Array[]) => unknown,
  lengthFor: (shortest: number) => number,
): Uint8Array {
  const none = new Uint8Array();
  const shortest = encode(withPad([none, none]));
  const missing = lengthFor(shortest.length) - shortest.length;
  if (missing <= 0) return shortest;
  const most = Math.max(0, missing - headGrowth);
  const growth = most < 24 ? 0 : most < 256 ? 1 : 2;
  return encode(withPad([new Uint8Array(most), new Uint8Array(missing - most - growth)]));
}

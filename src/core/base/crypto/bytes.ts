export {
  bytesToHex as toHex,
  concatBytes as concat,
  hexToBytes as fromHex,
} from '@noble/hashes/utils.js';

export const noBytes: Uint8Array = new Uint8Array(0);

const encoder = new TextEncoder();

/**
 * V8 keeps an array of up to this many bytes in its heap. A buffer outside it costs about a
 * microsecond, and `subarray`, `buffer` and a native call each move an array into one.
 */
export const heapBytes = 64;

export function utf8(text: string): Uint8Array {
  if (text.length > heapBytes) return encoder.encode(text);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit > 127) return encoder.encode(text);
    bytes[at] = unit;
  }
  return bytes;
}

/**
 * Views a Node Buffer as a plain Uint8Array. A Buffer's `slice` shares memory where a Uint8Array's
 * copies, so no Buffer may reach the core.
 */
export function plainBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Orders as big-endian numbers do. Not constant in time: for public values only. */
export function compareBytes(left: Uint8Array, right: Uint8Array): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    const difference = left[index]! - right[index]!;
    if (difference !== 0) return difference;
  }
  return left.length - right.length;
}

export function startsWith(bytes: Uint8Array, prefix: Uint8Array): boolean {
  return compareBytes(bytes.subarray(0, prefix.length), prefix) === 0;
}

/** The 12-byte nonce for a message number, laid out as Noise does for ChaCha20-Poly1305. */
export function counterNonce(counter: number): Uint8Array {
  const nonce = new Uint8Array(12);
  // A DataView would move the array off the heap: see `heapBytes`.
  for (let at = 4, rest = counter; rest > 0; rest = Math.floor(rest / 256)) {
    nonce[at++] = rest % 256;
  }
  return nonce;
}

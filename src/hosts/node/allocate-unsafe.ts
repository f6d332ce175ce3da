import { heapBytes, plainBytes } from '../../core/base/crypto/bytes.js';

/** Allocates an unshared buffer that is not zeroed, so the caller must fill all of it. */
export function unclearedBytes(length: number): Uint8Array {
  return length > heapBytes ? plainBytes(Buffer.allocUnsafeSlow(length)) : new Uint8Array(length);
}

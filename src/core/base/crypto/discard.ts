// A large buffer that is left to the garbage collector brings on full collections, and the next
// buffer lands in cold memory. So buffers of bulk data and of cells are freed by their last owner.

/** Below this, freeing costs more than it saves. */
const leastBytes = 2048;
/** What may lie around a value in its own buffer: a nonce, a tag, a header. */
const marginBytes = 256;

/** Whether an array is large, and shares its buffer with no other data. */
export function isDiscardable(bytes: Uint8Array): boolean {
  return bytes.length >= leastBytes && bytes.buffer.byteLength <= bytes.length + marginBytes;
}

/** Frees the buffer behind an array, if it is discardable. Every view of it is empty afterwards. */
export function discard(bytes: Uint8Array): void {
  // Node 20 has no `ArrayBuffer.transfer`.
  if (isDiscardable(bytes)) (bytes.buffer as { transfer?(length: number): unknown }).transfer?.(0);
}

// Writes and reads the CBOR of a reply that is one large block. The block is freed once it has been
// written, and is read as a view, where the general decoder would copy it.
import { startsWith } from '../crypto/bytes.js';
import { discard } from '../crypto/discard.js';
import { encode } from './cbor.js';

/** `[{ block: bytes }]`, up to the four bytes that give a length of 64 KiB or more. */
const head = Uint8Array.of(...encode([{ block: null }]).subarray(0, -1), 0x5a);
const leastBytes = 65_536;

/**
 * Encodes the reply to `get_block`. A large block is discarded, so the caller must not use it
 * again.
 */
export function encodeBlockReply(block: Uint8Array): Uint8Array {
  const reply = encode([{ block }]);
  if (block.length >= leastBytes) discard(block);
  return reply;
}

/** The body of a reply that is one large block, as a view of it. */
export function largeBlockIn(reply: Uint8Array): { block: Uint8Array } | undefined {
  const block = reply.subarray(head.length + 4);
  if (block.length < leastBytes || !startsWith(reply, head)) return undefined;
  const length = new DataView(reply.buffer, reply.byteOffset).getUint32(head.length);
  return length === block.length ? { block } : undefined;
}

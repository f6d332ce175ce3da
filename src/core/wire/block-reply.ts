import { startsWith } from '../crypto/bytes.js';
import { encode } from './cbor.js';

/** `[{ block: bytes }]`, up to the four bytes that give a length of 64 KiB or more. */
const head = Uint8Array.of(...encode([{ block: null }]).subarray(0, -1), 0x5a);

/** The body of a reply that is one large block, as a view of it. The decoder would copy the block. */
export function largeBlockIn(reply: Uint8Array): { block: Uint8Array } | undefined {
  const block = reply.subarray(head.length + 4);
  if (block.length < 65_536 || !startsWith(reply, head)) return undefined;
  const length = new DataView(reply.buffer, reply.byteOffset).getUint32(head.length);
  return length === block.length ? { block } : undefined;
}

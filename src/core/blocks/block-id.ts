import { toId, type BlockId } from '../crypto/ids.js';
import { hash } from '../crypto/vld0.js';

export interface Block {
  id: BlockId;
  data: Uint8Array;
}

export function blockIdOf(data: Uint8Array): BlockId {
  return toId(hash(data));
}

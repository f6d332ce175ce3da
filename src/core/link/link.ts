import type { Transport } from '../../api/peer.js';
import type { PeerId } from '../crypto/ids.js';
import type { DialInfo } from '../wire/dial-info.js';
import type { Session } from './session.js';

/** How a link's pipe came about. */
export interface Carrier {
  transport: Transport;
  /** The address that we dialled. */
  address?: string;
  /** The relay that carries the pipe. */
  relay?: PeerId;
}

export interface Link extends Carrier {
  peer: PeerId;
  info: DialInfo;
  session: Session;
  /** The other peer came when this relay was full, and may only make a few calls. */
  visitor?: boolean;
}

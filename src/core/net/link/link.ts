import type { Transport } from '../../../api/status.js';
import type { PeerId } from '../../base/crypto/ids.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { RateLimiter } from './rate-limiter.js';
import type { Session } from './session.js';
import type { LoadSource } from './load-sources.js';

/** How a link's pipe was opened, and over what. */
export interface Carrier {
  transport: Transport;
  /** The address that we dialled. */
  address?: string;
  /** Where the other side's packets come from, as far as this peer can tell. */
  host?: string;
  /** The link that carries the pipe, when it is not direct. */
  through?: Link;
  /** The link was opened for other peers' circuits, and this peer's own traffic keeps off it. */
  apart?: boolean;
}

export interface Link extends Carrier {
  peer: PeerId;
  info: DialInfo;
  session: Session;
  source: LoadSource;
  /** Limits the requests that arrive on the link, those of its circuits included. */
  rateLimiter: RateLimiter;
  /** An address in whose subnet the other peer was observed. Its dial info is only a claim. */
  seenAt?: string;
  /** The other peer came when this relay was full, and may only make a few calls. */
  visitor?: boolean;
  /**
   * Set if this peer sought the other out, or knew it before, so that no stranger caused the link.
   */
  vouched?: boolean;
}

/** The peers that carry a link, innermost first. None if it is direct. */
export function carriersOf({ through }: Carrier): PeerId[] {
  return through ? [through.peer, ...carriersOf(through)] : [];
}

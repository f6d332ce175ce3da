import type { Identity } from '../crypto/identity.js';
import type { PeerId } from '../crypto/ids.js';
import { Emitter } from '../../common/emitter.js';
import {
  isMeshPeer,
  isRelay,
  signDialInfo,
  type Contact,
  type DialInfo,
} from '../wire/dial-info.js';

/** Each start has its own range of sequence numbers, so they rise with no clock and no write. */
export const sequencesPerStart = 2 ** 24;

/** This peer as others see it: its identity and its current dial info. */
export class Self {
  readonly identity: Identity<'peer'>;
  readonly id: PeerId;
  readonly isRelay: boolean;
  readonly isMeshPeer: boolean;
  readonly changed = new Emitter();
  info: DialInfo;

  constructor(
    identity: Identity<'peer'>,
    starts: number,
    first: Pick<DialInfo, 'addresses' | 'offers'>,
  ) {
    this.identity = identity;
    this.id = identity.id;
    this.info = signDialInfo(identity, {
      ...first,
      relays: [],
      sequence: starts * sequencesPerStart,
    });
    this.isRelay = isRelay(this.info);
    this.isMeshPeer = isMeshPeer(this.info);
  }

  /** Whether it answers lookups, forwards circuits and holds records. */
  get serves(): boolean {
    return this.isRelay || this.isMeshPeer;
  }

  /** The dial info with which to greet on a link that is opened for others' circuits. */
  apartInfo(): DialInfo {
    return this.#offering([...this.info.offers, 'apart']);
  }

  /** The same for a newcomer that a relay has no place for. */
  fullInfo(): DialInfo {
    return this.#offering(this.info.offers.filter((offer) => offer !== 'room'));
  }

  setRelays(relays: Contact[]): void {
    this.#change({ relays });
  }

  setAddresses(addresses: string[]): void {
    this.#change({ addresses });
  }

  setFull(full: boolean): void {
    const others = this.info.offers.filter((offer) => offer !== 'room');
    this.#change({ offers: full ? others : [...others, 'room'] });
  }

  #offering(offers: string[]): DialInfo {
    const { addresses, relays, sequence } = this.info;
    return signDialInfo(this.identity, { addresses, relays, offers, sequence });
  }

  #change(changes: Partial<DialInfo>): void {
    const { id: _id, signed: _signed, ...before } = this.info;
    const after = { ...before, ...changes };
    if (JSON.stringify(after) === JSON.stringify(before)) return;
    this.info = signDialInfo(this.identity, { ...after, sequence: after.sequence + 1 });
    this.changed.emit();
  }
}

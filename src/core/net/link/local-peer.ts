import { compareBytes } from '../../base/crypto/bytes.js';
import type { PeerIdentity } from '../../base/crypto/peer-identity.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { Emitter } from '../../../common/emitter.js';
import {
  isMeshPeer,
  isRelay,
  signDialInfo,
  type Contact,
  type DialInfo,
} from '../../base/wire/dial-info.js';

/**
 * Each start of the peer has its own range of dial info sequence numbers, so they rise with no
 * clock and no write.
 */
export const sequencesPerStart = 2 ** 24;

/** This peer as others see it: its identity and its current dial info. */
export class LocalPeer {
  /**
   * `identity`, `id` and `seed` change if the peer finds that another has the same key, so no part
   * may keep a copy.
   */
  identity: PeerIdentity<'peer'>;
  id: PeerId;
  seed: Uint8Array;
  readonly keyReplaced = new Emitter();
  /**
   * Fires when a peer with the same key is about to leave the ID to this one. That peer may have
   * announced itself under the ID.
   */
  readonly duplicateLeaving = new Emitter();
  readonly isRelay: boolean;
  readonly isMeshPeer: boolean;
  readonly changed = new Emitter();
  info: DialInfo;

  constructor(
    identity: PeerIdentity<'peer'>,
    seed: Uint8Array,
    starts: number,
    first: Pick<DialInfo, 'addresses' | 'offers' | 'version'>,
  ) {
    this.identity = identity;
    this.id = identity.id;
    this.seed = seed;
    this.info = signDialInfo(identity, {
      ...first,
      relays: [],
      sequence: starts * sequencesPerStart,
    });
    this.isRelay = isRelay(this.info);
    this.isMeshPeer = isMeshPeer(this.info);
  }

  /** Whether this peer answers lookups, forwards circuits and holds records. */
  get serves(): boolean {
    return this.isRelay || this.isMeshPeer;
  }

  /** The dial info with which to greet on a link that is opened for others' circuits. */
  apartInfo(): DialInfo {
    return this.#offering([...this.info.offers, 'apart']);
  }

  /** The dial info with which a relay greets a newcomer that it has no room for. */
  fullInfo(): DialInfo {
    return this.#offering(this.info.offers.filter((offer) => offer !== 'room'));
  }

  replaceKey(identity: PeerIdentity<'peer'>, seed: Uint8Array): void {
    [this.identity, this.id, this.seed] = [identity, identity.id, seed];
    this.info = this.#signed({ relays: [] });
    this.keyReplaced.emit();
    this.changed.emit();
  }

  /**
   * Raises the sequence number above that of a dial info of this peer which others still hold. A
   * storage that was restored from a backup, or could not count its start, can be behind.
   */
  outrank({ sequence, signed }: DialInfo): void {
    if (sequence < this.info.sequence || compareBytes(signed, this.info.signed) === 0) return;
    this.info = this.#signed({ sequence: sequence + 1 });
    this.changed.emit();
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
    return this.#signed({ offers });
  }

  #signed(changes: Partial<DialInfo>): DialInfo {
    const { id: _id, signed: _signed, ...fields } = this.info;
    return signDialInfo(this.identity, { ...fields, ...changes });
  }

  #change(changes: Partial<DialInfo>): void {
    const { id: _id, signed: _signed, ...before } = this.info;
    const after = { ...before, ...changes };
    if (JSON.stringify(after) === JSON.stringify(before)) return;
    this.info = this.#signed({ ...changes, sequence: after.sequence + 1 });
    this.changed.emit();
  }
}

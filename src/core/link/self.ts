import type { Identity } from '../crypto/identity.js';
import type { PeerId } from '../crypto/ids.js';
import { Emitter } from '../runtime/emitter.js';
import { signDialInfo, type Contact, type DialInfo, type Offer } from '../wire/dial-info.js';

/** Each start has its own range of sequence numbers, so they rise with no clock and no write. */
const sequencesPerStart = 2 ** 24;

const relayOffers: Offer[] = ['hop', 'storage', 'relay'];

/** This peer as others see it: its identity and its current dial info. */
export class Self {
  readonly identity: Identity<'peer'>;
  readonly id: PeerId;
  readonly changed = new Emitter();
  info: DialInfo;

  constructor(identity: Identity<'peer'>, starts: number, addresses: string[]) {
    this.identity = identity;
    this.id = identity.id;
    const offers: Offer[] = addresses.length > 0 ? relayOffers : [];
    const sequence = starts * sequencesPerStart;
    this.info = signDialInfo(identity, { addresses, relays: [], offers, sequence });
  }

  get dialable(): boolean {
    return this.info.addresses.length > 0;
  }

  setRelays(relays: Contact[]): void {
    this.#change({ relays });
  }

  setFull(full: boolean): void {
    this.#change({ offers: relayOffers.filter((offer) => !full || offer !== 'relay') });
  }

  #change(changes: Partial<DialInfo>): void {
    const { addresses, relays, offers, sequence } = { ...this.info, ...changes };
    this.info = signDialInfo(this.identity, { addresses, relays, offers, sequence: sequence + 1 });
    this.changed.emit();
  }
}

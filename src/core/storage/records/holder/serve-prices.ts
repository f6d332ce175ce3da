// A holder tells what it asks for a watch, for new data, or for a place in a full inbox. A caller asks
// only after it was refused, so a holder with room is never asked.
import type { PaidPlaces } from '../../../base/pricing/paid-places.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { refusal, type Handlers } from '../../../net/link/handlers.js';
import type { RecordStore } from '../record-store.js';
import { priceOfLetter } from '../schemas/inbox.js';
import type { WriteAdmission } from './admission.js';

export interface PriceParts {
  handlers: Handlers;
  held: RecordStore;
  writeAdmission: WriteAdmission;
  paidWatches: PaidPlaces;
}

export function servePrices(runtime: Runtime, parts: PriceParts): void {
  const { handlers, held, writeAdmission, paidWatches } = parts;
  handlers.onCall('get_watch_price', () => paidWatches.quote());
  handlers.onCall('get_storage_price', ({ bytes }) =>
    writeAdmission.quote(bytes, held.evictableBytes),
  );
  handlers.onCall('get_letter_price', ({ record, time }) => {
    const schema = held.meta(record)?.descriptor.schema;
    if (schema?.kind !== 'INBOX') throw refusal('not-found');
    return held.view(record, (index) => ({
      work: priceOfLetter(schema, index, runtime.wall(), time),
    }));
  });
}

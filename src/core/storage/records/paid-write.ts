// Writes to a holder whose free room is taken, for the work that it asks.
import { hasCode } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Payment, Quote } from '../../base/wire/payments.js';
import { encode } from '../../base/wire/cbor.js';
import type { Request, Response } from '../../base/wire/operations.js';
import type { Call } from '../../net/onion/holder-client.js';
import { sizeOf } from './entry.js';

/** Calls `set_value`, and again with a payment if the holder has room at a price that `pay` accepts. */
export async function writePaying(
  call: Call,
  request: Request<'set_value'>,
  pay: (quote: Quote) => Promise<Payment | undefined>,
): Promise<Response<'set_value'>> {
  let payment: Payment | undefined;
  let paid = 0;
  for (let bids = 0; ; bids++) {
    try {
      return await call('set_value', { ...request, payment });
    } catch (error) {
      if (!hasCode(error, 'quota-exceeded') || bids === limits.pricing.bids) throw error;
      const bytes = request.entries.reduce(
        (sum, entry) => sum + sizeOf(entry),
        limits.records.overheadBytes + 2 * encode(request.descriptor).length,
      );
      const quote = await call('get_storage_price', { bytes }).catch(() => undefined);
      // Unless the price has risen, the refusal had another cause, such as a full inbox.
      payment = quote && quote.work > paid ? await pay(quote) : undefined;
      if (!payment) throw error;
      paid = quote!.work;
    }
  }
}

// Writes to a holder whose free room is taken, for the work that it asks.
import { hasCode } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Bidder } from '../../base/pricing/payments.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Payment, Quote } from '../../base/wire/payments.js';
import { encode } from '../../base/wire/cbor.js';
import type { Request, Response } from '../../base/wire/operations.js';
import type { HolderClient } from '../../net/onion/holder-client.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { sizeOf } from './entry.js';

/** Calls `set_value`, and again with a payment if the holder has room at a price that this peer pays. */
export async function writePaying(
  { holders, payer }: { holders: HolderClient; payer: Bidder },
  holder: DialInfo,
  request: Request<'set_value'>,
  context: OperationContext,
): Promise<Response<'set_value'>> {
  const call = holders.caller(holder, context);
  let refusal: unknown;
  const write = (payment?: Payment): Promise<Response<'set_value'> | undefined> =>
    call('set_value', { ...request, payment }).catch((error: unknown) => {
      if (!hasCode(error, 'quota-exceeded')) throw error;
      refusal = error;
      return undefined;
    });
  const askPrice = (): Promise<Quote> => {
    const overhead = limits.records.overheadBytes + 2 * encode(request.descriptor).length;
    const bytes = request.entries.reduce((sum, entry) => sum + sizeOf(entry), overhead);
    return call('get_storage_price', { bytes });
  };
  const response = (await write()) ?? (await payer.bid(holder.id, askPrice, write, context));
  if (!response) throw refusal;
  return response;
}

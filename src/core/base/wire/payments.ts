// A price in work, and the payment of one. `base/pricing` makes and checks both.
import * as v from 'valibot';
import { bytesOf, count } from './cbor.js';

export const seedBytes = 16;
export const stampBytes = 8;

export const quote = v.object({ work: count, seed: bytesOf(seedBytes) });
export type Quote = v.InferOutput<typeof quote>;

export const payment = v.object({
  seed: bytesOf(seedBytes),
  salt: bytesOf(seedBytes),
  stamp: bytesOf(stampBytes),
});
export type Payment = v.InferOutput<typeof payment>;

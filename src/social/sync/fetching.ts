// Single reads of another user's tree, for what no follower keeps current.
import type * as v from 'valibot';
import type { UserId } from '../../api/basics.js';
import { readingAs, type Context } from '../context.js';
import { limits } from '../limits.js';
import { parsed, profileFields, root } from '../schema.js';
import { differences, takeIn } from './copying.js';

/** Brings the store's copy of one section of another user's tree up to date. */
export async function fetchSection(
  { peer, user, store }: Context,
  other: UserId,
  name: 'profile' | 'follows',
  signal?: AbortSignal,
): Promise<void> {
  if (other === user) return;
  const value = await peer.kv.get(other, [...root, name], readingAs(user, signal));
  // A profile that its holders have forgotten is better than none.
  if (value === undefined && name === 'profile') return;
  const most = limits.rows.others;
  const arrivals = differences(store, other, { [name]: value }, most).filter(
    ({ section }) => section === name,
  );
  await takeIn(store, other, arrivals, { most });
}

/** One field of a user's profile, from the network. */
export async function fetchField<Field extends 'inbox' | 'lastingInbox' | 'search' | 'collected'>(
  { peer, user }: Context,
  other: UserId,
  field: Field,
  signal: AbortSignal | undefined,
): Promise<v.InferOutput<(typeof profileFields)[Field]> | undefined> {
  const value = await peer.kv.get(other, [...root, 'profile', field], readingAs(user, signal));
  return parsed<unknown>(profileFields[field], value) as never;
}

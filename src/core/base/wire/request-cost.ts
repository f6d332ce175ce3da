// What a request costs the peer that answers it, and which it drops first.
import { limits } from '../limits.js';
import type { CallName } from './operations.js';

const { fairness } = limits;

export type Urgency = keyof typeof fairness.room;

/** Background calls, which the caller tries again later. */
const background: readonly CallName[] = ['offer_records', 'hold_replica', 'dial_back'];
/** Calls that are meant for this peer's own program. */
const own: readonly CallName[] = ['app_call', 'app_message'];

/** Operations that take public-key work, or that go through all of an inbox. */
const signed: readonly (string | undefined)[] = [
  'route',
  'circuit',
  'enter_route',
  'route_entered',
  'announce',
  'supply_block',
  'lock_record',
  'hold_turn',
  'join_room',
  'connect_service',
  'fetch_letters',
  'get_letter_price',
  'twin_proof',
  'twin_found',
];

export function urgencyOf(name: CallName, request: object): Urgency {
  const isHandover = 'age' in request && request.age !== undefined;
  if (isHandover || background.includes(name)) return 'background';
  return own.includes(name) ? 'own' : 'others';
}

/** The tokens that a request costs, beyond the one that every request does. */
export function costOf(name: string | undefined, request: unknown, bytes: number): number {
  const { entries, offers, wanted } = (request ?? {}) as Record<string, unknown[] | undefined>;
  const items = (entries ?? offers ?? wanted)?.length ?? 0;
  return (
    Number(signed.includes(name)) +
    items / fairness.itemsPerRequest +
    bytes / fairness.bytesPerRequest
  );
}

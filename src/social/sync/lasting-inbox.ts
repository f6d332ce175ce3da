// A letter in a user's inbox expires after a week, and the first release knows no other inbox. So
// where holders give long terms, a user also has a lasting inbox, which gets a copy of each letter.
import { hasCode, VoileError } from '../../api/errors.js';
import type { WriteResult } from '../../api/key-value.js';
import type { Context } from '../context.js';
import { limits } from '../limits.js';

export const lastingSchema = { kind: 'INBOX', capacity: 1024, days: 365 } as const;

/** Whether the holders of a write give terms for which a lasting inbox is worth having. */
export function isLasting({ now }: Context, { until }: WriteResult): boolean {
  return !!until && until.getTime() - now() > 2 * limits.letterLife;
}

/** A lasting inbox that its holders refuse must not hold up the work on the usual one. */
export function unlessNoRoom(error: unknown): undefined {
  if (!hasCode(error, 'quota-exceeded', 'bad-data', 'not-authorized')) throw error;
}

/**
 * Posts a letter to a lasting inbox, if that can be done, and then to the usual one. Each function
 * gives false if there is no such inbox. An outage fails the second too, so both are tried again.
 */
export async function postToBoth(
  lasting: (() => Promise<boolean>) | undefined,
  usual: () => Promise<boolean>,
): Promise<boolean> {
  const isKept = await lasting?.().catch((error: unknown) => {
    if (!(error instanceof VoileError)) throw error;
  });
  return usual().catch((error: unknown) => {
    // Each further try at a full inbox would put another copy into the lasting one.
    if (isKept && hasCode(error, 'quota-exceeded')) return true;
    throw error;
  });
}

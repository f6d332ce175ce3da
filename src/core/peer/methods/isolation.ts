// Keeps the users of one peer apart in calls that name no tree or record of their own: reads of
// others' trees, letters, messages and files.
import type { UserOptions } from '../../../api/basics.js';
import type { Actor } from '../../identity/users.js';
import type { ReadingSession, ParsedOptions } from './context.js';

/**
 * The isolation of a call. Each user has circuits of its own for each `purpose`. Where the peer
 * cannot know who calls, only calls with the same `target` share any.
 */
export function isolationOf({ label, isGuess }: Actor, purpose: string, target: string): string {
  return isGuess ? `${purpose} ${label} ${target}` : `${purpose} ${label}`;
}

/** Like `parseOptions`, for a call that takes `as`. */
export function parseOptionsAs<Options extends UserOptions>(
  { parts: { users }, parseOptions }: ReadingSession,
  options: Options | undefined,
  purpose: string,
  target: string,
  ...others: (keyof Options & string)[]
): ParsedOptions & { actor: Actor } {
  const actor = users.actor(options?.as);
  return { ...parseOptions(options, isolationOf(actor, purpose, target), 'as', ...others), actor };
}

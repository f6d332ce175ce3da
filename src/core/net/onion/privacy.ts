import { checkFlag, checkOptions, invalid, kindOf } from '../../../api/arguments.js';
import type { Safety } from '../../../api/basics.js';
import { limits } from '../../base/limits.js';

/** How an operation must travel to keep the privacy that its caller asked for. */
export interface Privacy {
  /** The length of its routes. Zero only when the caller wrote `safety: 'direct'`. */
  hops: number;
  /** Operations share paths and circuits only if this is the same. */
  isolation: string;
  /**
   * The call asked for `fresh` routes, so what outlives it, such as the supply of a root, must
   * share no circuit either.
   */
  fresh?: boolean;
  /** The call named its number of hops, so it gets no third one in a large network. */
  hasExactHops?: boolean;
  /** The call asked for more hops than its peer's own `safety` has. */
  isStricter?: boolean;
}

export interface SafetyChoice {
  hops: number;
  fresh: boolean;
  cover: boolean;
  /** Absent unless it is set, since tabs of different releases compare their choices as text. */
  oneOperator?: true;
}

const { defaultHops, maxHops } = limits.onion;

export const defaultSafety: SafetyChoice = { hops: defaultHops, fresh: false, cover: false };

/** With cover traffic the number is only the least, since its caller wants all the hiding there is. */
export function namesHops(safety: Safety | undefined): boolean {
  return typeof safety === 'object' && safety.hops !== undefined && !safety.cover;
}

/** What `safety` leaves out comes from `inherited`, except that only `'direct'` is direct. */
export function parseSafety(safety: Safety | undefined, inherited: SafetyChoice): SafetyChoice {
  if (safety === undefined) return inherited;
  if (safety === 'direct') return { hops: 0, fresh: false, cover: false };
  if (typeof safety !== 'object') {
    throw invalid('safety', `expected 'direct' or { hops }, got ${kindOf(safety)}`);
  }
  const given = checkOptions('safety', safety, ['hops', 'fresh', 'cover', 'oneOperator']);
  const oneOperator = checkFlag('safety.oneOperator', given.oneOperator) ?? inherited.oneOperator;
  const cover = checkFlag('safety.cover', given.cover) ?? inherited.cover;
  const usualHops = cover && !inherited.cover ? limits.cover.hops : inherited.hops || defaultHops;
  const { hops = usualHops, fresh = inherited.fresh } = given;
  if (!Number.isInteger(hops) || hops < 1 || hops > maxHops) {
    throw invalid('safety', `hops must be a whole number from 1 to ${maxHops}; or use 'direct'`);
  }
  if (typeof fresh !== 'boolean') throw invalid('safety', 'fresh must be true or false');
  return { hops, fresh, cover, ...(oneOperator && { oneOperator }) };
}

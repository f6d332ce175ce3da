// How long a holder promises to keep what it admits. The rule is the same for records and replicas.
import { limits } from '../base/limits.js';

const { least, shrinkFrom, longRoom } = limits.terms;

/**
 * The term on offer once `fill`, a share of the holder's room, is taken. Gives `undefined` beyond
 * the room for long terms: what is admitted there gets the least term, so a flood that fills the
 * holder closes it for a week at most.
 */
export function longTermAt(fill: number, longest: number): number | undefined {
  if (!(fill <= longRoom)) return undefined;
  const share = Math.min(1, (longRoom - fill) / (longRoom - shrinkFrom));
  return Math.floor(least + share * (longest - least));
}

// A replica's lease is the longest of its claims: one for each token that it was placed with, and
// one for all who gave none. A token ends only its own claim, so nobody can take away what another
// was promised.
import { limits } from '../../base/limits.js';
import type { Retention } from './root-info.js';

/** Stands for the hash of a token, in the claim that nobody can withdraw. */
const noToken = '';

/** When each claim ends, by the hash of its token. A cache has none. */
function claimsOf({ pinned, lease, withdrawal = noToken }: Retention): Map<string, number> {
  return new Map(pinned && lease ? (lease.claims ?? [[withdrawal, lease.until]]) : []);
}

function retentionWith(claims: Map<string, number>, copies: number): Retention {
  const sorted = [...claims].sort(([, left], [, right]) => right - left);
  const [longest, until] = sorted[0]!;
  return {
    pinned: true,
    supply: { hops: 0 },
    lease: { until, copies, claims: sorted.length > 1 ? sorted : undefined },
    withdrawal: longest || undefined,
  };
}

/** When the claim of a token ends, or 0 if it has none of its own. */
export function claimEnd(retention: Retention, withdrawal = noToken): number {
  return claimsOf(retention).get(withdrawal) ?? 0;
}

interface Claim {
  /** The hash of its token. */
  withdrawal?: string;
  until: number;
  copies: number;
  isHandover?: boolean;
}

/**
 * Adds or extends a claim. Whoever has the only claim may ask for fewer copies than before, and
 * another holder's handover does not raise that number again.
 */
export function withClaim(
  retention: Retention,
  { withdrawal = noToken, until, copies, isHandover }: Claim,
  now: number,
): Retention {
  const claims = new Map([...claimsOf(retention)].filter(([, end]) => end > now));
  const name =
    claims.has(withdrawal) || claims.size < limits.replicas.claims ? withdrawal : noToken;
  const isOnlyClaim = name !== noToken && claims.size === 1 && claims.has(name);
  claims.set(name, Math.max(until, claims.get(name) ?? 0));
  const before = retention.lease?.copies ?? 0;
  if (!isOnlyClaim || !copies || !before) return retentionWith(claims, Math.max(copies, before));
  return retentionWith(claims, isHandover ? before : copies);
}

/** Ends a claim by `end`. Gives `undefined` if there is no such claim. */
export function withoutClaim(
  retention: Retention,
  withdrawal: string,
  end: number,
): Retention | undefined {
  const claims = claimsOf(retention);
  const until = claims.get(withdrawal);
  if (until === undefined) return undefined;
  claims.set(withdrawal, Math.min(until, end));
  const isWanted = [...claims.values()].some((each) => each > end);
  return retentionWith(claims, isWanted ? retention.lease!.copies : 0);
}

// How this peer's sharing of a file ends: at a time that was chosen, or by a token.
import { BackgroundTask } from '../../../common/background-task.js';
import { toHex, utf8 } from '../../base/crypto/bytes.js';
import { idBytes, type BlockId } from '../../base/crypto/ids.js';
import { deriveKey, hash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { BlockStore } from './block-store.js';
import type { Retention } from './root-info.js';

/** What relays are shown. It differs for each root, so a program may use one token for many. */
export function tokenFor(root: BlockId, token: string): Uint8Array {
  return deriveKey('file replica token', idBytes(root), utf8(token));
}

export function hasEnded({ expires = Infinity }: Retention, now: number): boolean {
  return expires <= now;
}

/** The token and the end of a root that is being pinned: those given, or else the earlier ones. */
export function sharingOf(
  runtime: Runtime,
  root: BlockId,
  given: Retention,
  before: Retention = {},
): Pick<Retention, 'token' | 'withdrawal' | 'expires'> {
  if (given.tree) return {};
  // Relays refuse a token that has withdrawn replicas, so a sharing that starts anew gets another.
  const earlier = hasEnded(before, runtime.wall()) ? {} : before;
  const token =
    given.token ?? earlier.token ?? (given.replicas ? toHex(runtime.random(16)) : undefined);
  return {
    token,
    withdrawal: token && toHex(hash(tokenFor(root, token))),
    expires: given.expires ?? earlier.expires,
  };
}

/**
 * The retention of a root that stays on this device, and is neither supplied nor replicated. The
 * token stays too, for a relay that was down when the replicas were withdrawn.
 */
export function unshared({ pinned, label, token }: Retention, expires: number): Retention {
  return { pinned, label, token, expires };
}

/** Stops the sharing of each root when its time has come. */
export function endSharingInTime(runtime: Runtime, blockStore: BlockStore): void {
  const isEnding = ({ supply, expires }: Retention): boolean => !!supply && expires !== undefined;
  const task = new BackgroundTask(runtime, async () => {
    let soonest = Infinity;
    for (const root of blockStore.roots(isEnding)) {
      await blockStore.update(root, (retention) => {
        const { expires = Infinity } = retention;
        if (hasEnded(retention, runtime.wall())) return unshared(retention, expires);
        // Timers stand still while a device sleeps, so the wall clock is read now and then.
        soonest = Math.min(soonest, expires - runtime.wall(), limits.replicas.retry);
        return undefined;
      });
    }
    return soonest;
  });
  if (blockStore.roots(isEnding).length > 0) task.wake();
  blockStore.changed.on((root) => {
    if (isEnding(blockStore.retentionOf(root))) task.wake();
  });
}

// A supplier's side of `get_block`.
import type { Primitives } from '../../base/crypto/primitives.js';
import { limits } from '../../base/limits.js';
import { refusal, type Handlers } from '../../net/link/handlers.js';
import { Semaphore } from '../../../common/semaphore.js';
import type { BlockAnnouncer } from './announcer.js';
import type { Throttle } from './throttle.js';

export function serveBlocks(
  handlers: Handlers,
  supplies: BlockAnnouncer[],
  throttle: Throttle,
  primitives: Primitives,
): void {
  const reads = new Semaphore(limits.blocks.readsAtOnce, limits.session.handlers);
  handlers.onCall('get_block', async ({ root, id, challenge }, { route }, isWanted) => {
    const supply = supplies.find((each) => each.serves(root, route));
    if (!supply) throw refusal('not-found');
    // The throttle comes before the read, or every waiting request would hold a block in memory.
    const expected = id === root ? 0 : supply.usualBytes(root);
    await throttle.pass(expected, isWanted);
    if (!isWanted()) throw refusal('busy');
    const block = await reads.run(() => supply.get(root, id));
    throttle.correct((block?.length ?? 0) - expected);
    if (!block) throw refusal('not-found');
    return { block: challenge ? primitives.hmac(challenge, block) : block };
  });
}

// Withdraws the replicas of the files that the user has removed. Relays may hold them for a year.
import { VoileError } from '../../api/errors.js';
import { forEach } from '../../common/each.js';
import { isRecent } from '../clock.js';
import { ownerOf, type Context } from '../context.js';
import { utf8 } from '../json.js';
import { limits } from '../limits.js';
import type { Row } from '../schema.js';
import { local, privateTree } from '../store/places.js';

/**
 * The token of a file's replicas, which each of the user's devices can make. Nobody else knows the
 * ID of the private tree. The time sets a file apart from the same one, removed earlier.
 */
export async function replicaToken(
  context: Context,
  { time }: Pick<Row<'private', 'files'>, 'time'>,
): Promise<string> {
  const tree = await ownerOf(context, privateTree);
  return context.peer.crypto.hash(utf8(`voile social 1 replica token\n${tree}\n${time}`));
}

export async function sendWithdrawals(context: Context): Promise<number> {
  const { peer, store, signal, now } = context;
  await forEach(await store.rows(local.withdrawals), limits.readsAtOnce, async ([link, row]) => {
    const { safety, tries = 0, tried } = row;
    if (tried && isRecent(tried, limits.pollInterval, now())) return;
    const token = await replicaToken(context, row);
    const staying = await peer.files
      .withdraw(link, { token, safety, signal })
      .catch((error: unknown) => {
        if (signal.aborted || !(error instanceof VoileError)) throw error;
      });
    // A replica may stay because its relay did not answer, or for good, because another has pinned it.
    const counted = tries + (staying ? 1 : 0);
    const isOver = staying?.length === 0 || counted >= limits.files.withdrawalTries;
    const next = isOver ? undefined : { ...row, tries: counted, tried: now() };
    await store.edit((edit) => edit.put(local.withdrawals, link, next));
  });
  return store.keys(local.withdrawals).length > 0 ? limits.pollInterval : Infinity;
}

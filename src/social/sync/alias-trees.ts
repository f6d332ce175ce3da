// Keeps the tree of each of the user's aliases equal to its part of the user's own public tree.
import type { UserId } from '../../api/basics.js';
import type { Value, Write } from '../../api/key-value.js';
import { forEach } from '../../common/each.js';
import { deriveAlias } from '../aliases.js';
import { readingAs, requireConfirmed, type Context } from '../context.js';
import { limits } from '../limits.js';
import { root, rowsIn } from '../schema.js';
import { local, published, rowName, type Aliased } from '../store/places.js';
import { stampOf } from '../store/stamp.js';

/** With the inboxes, whoever sees a reply can answer it and react to it. */
const profileKeys = ['name', 'avatar', 'inbox', 'lastingInbox'];

type Rows = [id: string, row: Aliased][];

export async function copyToAliases(context: Context): Promise<void> {
  const { user, store } = context;
  const byAlias = new Map<UserId, Rows>();
  for (const each of (await store.rows(local.aliased)).reverse()) {
    const rows = byAlias.get(each[1].user) ?? [];
    byAlias.set(each[1].user, rows);
    rows.push(each);
  }
  await forEach([...byAlias.values()].entries(), limits.readsAtOnce, async ([rank, rows]) => {
    const isKept = rank < limits.aliases.kept;
    const stampNow = (id: string): string =>
      stampOf([
        isKept,
        profileKeys.map((key) => store.stamp(published(user, 'profile'), key)),
        store.stamp(published(user, 'posts'), id),
        store.stamp(published(user, 'tallies'), id),
      ]);
    // A tally that a stranger has changed is not published yet, here either.
    const waits = (id: string): boolean =>
      store.has(local.held, rowName(published(user, 'tallies'), id));
    // A post that is still in the outbox may be waiting for the replicas of its files.
    const due = rows
      .filter(([id]) => !store.has(local.outbox, rowName(published(user, 'posts'), id)))
      .filter(
        ([id, { stamp }]) => store.has(local.copies, id) || (stamp !== stampNow(id) && !waits(id)),
      )
      .map(([id, row]): Rows[0] => [id, { ...row, stamp: stampNow(id) }]);
    if (due.length === 0) return;
    const isHeld = (id: string): boolean => store.has(published(user, 'posts'), id);
    const isEmpty = !rows.some(([id]) => isHeld(id));
    const alias = await deriveAlias(context, rows[0]![1].toward);
    // Posts that were imported from another user's archive name aliases of that user.
    const isOwn = alias === rows[0]![1].user;
    if (isOwn) await copy(context, alias, isEmpty ? undefined : due.map(([id]) => id));
    if (isOwn && (isEmpty || !isKept)) await context.peer.users.logout(alias);
    await store.edit(async (edit) => {
      for (const [id, row] of due.filter(([each, { stamp }]) => stamp === stampNow(each))) {
        await edit.put(local.aliased, id, isOwn && isHeld(id) ? row : undefined);
        await edit.put(local.copies, id, undefined);
      }
    });
  });
}

/** Writes these posts, their tallies and the profile, where they differ. Without `ids`, it empties the tree. */
async function copy(context: Context, alias: UserId, ids: string[] | undefined): Promise<void> {
  const { peer, user, store, signal } = context;
  if (!ids) return requireConfirmed(await peer.kv.delete(alias, root, { signal }));
  const held = new Map(
    rowsIn(await peer.kv.get(alias, root, readingAs(alias, signal))).map(([section, rows]) => [
      section,
      new Map(rowsIn(rows)),
    ]),
  );
  const writes: Write[] = [];
  const put = (section: string, key: string, value: unknown, isForced = false): void => {
    if (!isForced && stampOf(held.get(section)?.get(key)) === stampOf(value)) return;
    const path = [...root, section, key];
    writes.push(
      value === undefined
        ? { path, delete: true }
        : { path, value: value as Value, readers: 'all' },
    );
  };
  put('profile', 'alias', true);
  for (const key of profileKeys) {
    put('profile', key, await store.get(published(user, 'profile'), key));
  }
  for (const id of ids) {
    const post = await store.get(published(user, 'posts'), id);
    delete post?.alias;
    // The read may show a write that is only queued on this device, so a change made here is sent anyway.
    put('posts', id, post, store.has(local.copies, id));
    put('tallies', id, await store.get(published(user, 'tallies'), id));
  }
  if (writes.length > 0) requireConfirmed(await peer.kv.batch(alias, writes, { signal }));
}

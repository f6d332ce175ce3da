// Once a message is on the network, its sender asks the hosts at which its receiver has subscribed to
// wake the receiver's devices.
import type { UserId } from '../../api/basics.js';
import { VoileError } from '../../api/errors.js';
import { forEach } from '../../common/each.js';
import { isRecent } from '../clock.js';
import { isAnnounced } from '../contacts.js';
import { ownerOf, readingAs, type Context } from '../context.js';
import { limits } from '../limits.js';
import { hashText, parsed, root, rowsIn, sections } from '../schema.js';
import type { Edit } from '../store/edit.js';
import { chat, hidden, local, rowName, shared, sharedTree, type Wake } from '../store/places.js';
import { callHost, randomSecret } from './call-host.js';
import { proofOf, senderKeyOf } from './calls.js';

type Target = NonNullable<Wake['targets']>[number];

export async function queueWake(edit: Edit, contact: UserId, id: string): Promise<void> {
  await edit.put(local.wakes, `${id} ${contact}`, {});
  await edit.trim(local.wakes, limits.letters);
}

export async function sendWakes(context: Context): Promise<number> {
  const { store, now } = context;
  const due = new Map<UserId, [key: string, wake: Wake][]>();
  for (const [key, wake] of await store.rows(local.wakes)) {
    const [id, contact] = key.split(' ') as [string, UserId];
    if (!store.has(chat(contact), id) || store.has(hidden('blocked'), contact)) {
      await store.edit((edit) => edit.put(local.wakes, key, undefined));
    } else if (
      wake.tried
        ? !isRecent(wake.tried, limits.push.retry, now())
        : await isOut(context, contact, id)
    ) {
      due.set(contact, [...(due.get(contact) ?? []), [key, wake]]);
    }
  }
  await forEach(due, limits.readsAtOnce, async ([contact, rows]) => {
    // One call stands for all of the messages, so the newest row says what is left to do.
    const [lastKey, { targets, tries = 0 }] = rows.find(([, wake]) => !wake.tried) ?? rows.at(-1)!;
    const left = await wakeDevices(context, contact, targets);
    const isOver = left?.length === 0 || tries + 1 >= limits.push.wakeTries;
    await store.edit(async (edit) => {
      for (const [key] of rows) await edit.put(local.wakes, key, undefined);
      if (isOver) return;
      await edit.put(local.wakes, lastKey, { targets: left, tries: tries + 1, tried: now() });
    });
  });
  return store.keys(local.wakes).length > 0 ? limits.push.retry : Infinity;
}

/** Whether a receiver who opened the app now would find the message. */
async function isOut({ store }: Context, contact: UserId, id: string): Promise<boolean> {
  const mail = shared(contact, 'mail');
  if (store.has(local.outbox, rowName(mail, id))) return false;
  const [known, message] = [
    await store.get(hidden('contacts'), contact),
    await store.get(chat(contact), id),
  ];
  return !known || !message || isAnnounced(known, id, message.time);
}

/** Gives the targets whose hosts did not answer, or `undefined` if not even they could be read. */
async function wakeDevices(
  context: Context,
  contact: UserId,
  known: Target[] | undefined,
): Promise<Target[] | undefined> {
  const { peer, signal } = context;
  const unlessFailed = (error: unknown): undefined => {
    if (signal.aborted || !(error instanceof VoileError)) throw error;
  };
  const targets = known ?? (await targetsOf(context, contact).catch(unlessFailed));
  if (!targets?.length) return targets;
  const tree = await ownerOf(context, sharedTree(contact));
  const wake = async (target: Target): Promise<Target[]> => {
    const { host, ticket } = target;
    const nonce = await randomSecret(peer);
    const proof = await proofOf(peer, await senderKeyOf(peer, ticket, tree), nonce);
    const isDone = await callHost(
      peer,
      host,
      { version: 1, wake: ticket, nonce, proof },
      signal,
    ).then(() => true, unlessFailed);
    return isDone ? [] : [target];
  };
  return (await Promise.all(targets.map(wake))).flat();
}

async function targetsOf({ peer, user, signal }: Context, contact: UserId): Promise<Target[]> {
  const value = await peer.kv.get(contact, [...root, 'push'], readingAs(user, signal));
  return rowsIn(value)
    .flatMap(([ticket, given]) => {
      const row = parsed(hashText, ticket) && parsed(sections.public.push.row, given);
      return row ? [{ ...row, ticket }] : [];
    })
    .sort((left, right) => right.time - left.time)
    .slice(0, limits.push.devices)
    .map(({ host, ticket }) => ({ host, ticket }));
}

// Moves what a contact has put into the tree that the two share into the user's own history, and
// answers with receipts. Only the two can write there, so what is not the user's is the contact's.
import type { UserId } from '../../api/basics.js';
import type { Context } from '../context.js';
import { timeOf } from '../ids.js';
import { limits } from '../limits.js';
import type { Row } from '../schema.js';
import { batchesOf } from '../store/batches.js';
import type { Edit } from '../store/edit.js';
import { chat, hidden, shared } from '../store/places.js';
import { takeNotice } from './responses.js';

export async function collectMail(context: Context, contact: UserId): Promise<void> {
  const { store } = context;
  const [mail, notices] = [shared(contact, 'mail'), shared(contact, 'notices')];
  const theirs = async (place: typeof mail | typeof notices): Promise<string[]> =>
    (await store.rows<{ from: string }>(place))
      .filter(([, { from }]) => from === contact)
      .map(([key]) => key);
  for (const place of [mail, notices]) {
    const keys = await theirs(place);
    for (const batch of batchesOf(keys)) {
      await store.edit(async (edit) => {
        const known = await edit.get(hidden('contacts'), contact);
        if (!known || (await edit.has(hidden('blocked'), contact))) return;
        await edit.write(hidden('contacts'), contact, { ...known, confirmed: true });
        for (const key of batch) {
          const row = await edit.get<Row<'shared', 'mail' | 'notices'>>(place, key);
          if (row?.from !== contact) continue;
          if ('post' in row) {
            await takeNotice(context, edit, contact, row);
            await edit.write(notices, key, undefined);
          } else await takeMail(context, edit, key, row);
        }
      });
    }
  }
}

async function takeMail(
  { user, now }: Context,
  edit: Edit,
  id: string,
  row: Row<'shared', 'mail'>,
): Promise<void> {
  const { from } = row;
  const [mail, known] = [shared(from, 'mail'), await edit.get(chat(from), id)];
  if ('receipt' in row) {
    if (known?.own && known.receipt !== 'read') {
      await edit.write(chat(from), id, { ...known, receipt: row.receipt });
    }
    // Clearing a receipt that another is to follow could wipe that one out.
    if (row.receipt === 'read' || row.last) await edit.write(mail, id, undefined);
    return;
  }
  if (!known) {
    // A contact must not fill the user's history, or use up the IDs that come after this one.
    const isFull = (await edit.keys(hidden('unread'), from)).length >= limits.mail.unread;
    if (isFull || timeOf(id) > now() + limits.mail.clockSlack) return;
    const { text, attachments } = row;
    await edit.write(chat(from), id, { text, attachments, time: Math.min(timeOf(id), now()) });
    await edit.write(hidden('unread'), `${from} ${id}`, true);
  }
  const isQuiet = (await edit.get(hidden('preferences'), 'readReceipts')) === false;
  const isRead = !(await edit.has(hidden('unread'), `${from} ${id}`));
  await edit.write(
    mail,
    id,
    isQuiet
      ? { from: user, receipt: 'delivered', last: true }
      : { from: user, receipt: isRead ? 'read' : 'delivered' },
  );
}

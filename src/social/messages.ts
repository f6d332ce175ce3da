// `social.messages`. Each user keeps the history in their own private tree. The tree that two users
// share only carries each message across, and its receipts back.
import { checkFlag, checkOptions, invalid } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import { VoileError } from '../api/errors.js';
import { checkNoAlias } from './aliases.js';
import type { Conversation, PrivateMessages } from './api.js';
import {
  checkContent,
  checkEmoji,
  checkId,
  checkPaging,
  checkReachable,
  checkRoom,
  checkUser,
} from './checks.js';
import {
  closeRequest,
  contactsIn,
  decline,
  hasContact,
  isAnnounced,
  newAmong,
  requestsIn,
} from './contacts.js';
import type { Context } from './context.js';
import { eraseMessage } from './deletions.js';
import { linksIn } from './files.js';
import { newId, timeOf } from './ids.js';
import { limits } from './limits.js';
import { heldMessages, pageOfMessages } from './message-reader.js';
import { checkNotBlocked } from './people.js';
import { queueWake } from './push/wakes.js';
import type { ChatRow } from './schema.js';
import type { Edit } from './store/edit.js';
import { chat, chatReactions, hidden, local, rowName, shared } from './store/places.js';
import { postMail } from './sync/mail.js';
import { sendSignal } from './sync/signals.js';

export function messagesOf(context: Context): PrivateMessages {
  const { peer, user, store, now } = context;

  /**
   * The ID for a new message. It sorts after the messages that it answers, whatever the two clocks
   * say.
   */
  async function nextId(contact: UserId): Promise<string> {
    const asked = (await store.get(hidden('requests'), contact))?.ids ?? [];
    const isNear = (id: string): boolean => timeOf(id) <= now() + limits.mail.clockSlack;
    for (const id of [...store.keys(chat(contact)), ...asked.filter(isNear)].reverse()) {
      if (!isNear(id) && (await store.get(chat(contact), id))?.early) continue;
      return newId(peer, Math.max(now(), timeOf(id) + 1));
    }
    return newId(peer, now());
  }

  return {
    async send(to, message) {
      const given = checkOptions('message', message, ['text', 'attachments', 'quote']);
      const content = checkContent(given);
      const quote = given.quote === undefined ? undefined : checkId(given.quote);
      const contact = checkNoAlias(context, await checkReachable(peer, to));
      if (contact === user) {
        throw invalid('user ID', "it is the user's own, and another's is needed");
      }
      const id = await nextId(contact);
      await store.edit(async (edit) => {
        await addContact(context, edit, contact);
        if (quote) await requireMessage(edit, contact, quote);
        const row: ChatRow = { ...content, quote, own: true, time: now(), resend: true };
        // The history's row waits for the files too, or the user's other devices would show the
        // message as sent.
        await edit.write(chat(contact), id, row, { files: linksIn(row) });
        await postMail(context, edit, contact, id, row);
        await queueWake(edit, contact, id);
        for (const link of linksIn(row) ?? []) {
          const file = await edit.get(hidden('files'), link);
          if (file) await edit.write(hidden('files'), link, { ...file, sent: true });
        }
      });
      return (await heldMessages(context, contact, [id]))[0]!;
    },

    async list(id, options) {
      const { before, around, ...rest } = checkOptions('options', options, [
        'after',
        'before',
        'around',
        'limit',
        'signal',
      ]);
      if ([rest.after, before, around].filter((each) => each !== undefined).length > 1) {
        throw invalid('options', 'give only one of after, before and around');
      }
      for (const anchor of [before, around]) if (anchor !== undefined) checkId(anchor);
      return pageOfMessages(context, checkUser(id), { ...checkPaging(rest), before, around });
    },

    async conversations() {
      const all = await Promise.all(
        contactsIn(store).map(async (contact) => {
          const [last] = await heldMessages(context, contact, store.keys(chat(contact)).slice(-1));
          const unread = store.keys(hidden('unread'), `${contact} `).length;
          const { since = 0, request } = (await store.get(hidden('contacts'), contact)) ?? {};
          const conversation: Conversation = {
            user: contact,
            ...(last && { last }),
            ...(request && { request: { text: request.text, time: new Date(request.time) } }),
            unread,
          };
          return [last?.time.getTime() ?? since, conversation] as const;
        }),
      );
      return all.sort(([left], [right]) => right - left).map(([, conversation]) => conversation);
    },

    async markRead(id, options) {
      const contact = checkUser(id);
      const { upTo } = checkOptions('options', options, ['upTo']);
      const last = `${contact} ${upTo === undefined ? '~' : checkId(upTo)}`;
      if (!store.keys(hidden('unread'), `${contact} `).some((key) => key <= last)) return;
      await store.edit(async (edit) => {
        const sendsReceipts =
          (await edit.get(hidden('preferences'), 'readReceipts')) !== false &&
          !(await edit.has(hidden('blocked'), contact));
        for (const key of await edit.keys(hidden('unread'), `${contact} `)) {
          if (key > last) break;
          await edit.write(hidden('unread'), key, undefined);
          if (!sendsReceipts) continue;
          const message = key.split(' ')[1]!;
          if (message > ((await edit.get(hidden('read'), contact)) ?? '')) {
            await edit.write(hidden('read'), contact, message);
          }
          await edit.write(shared(contact, 'mail'), message, {
            from: user,
            receipt: 'read',
          });
        }
      });
    },

    async react(other, id, sign) {
      const [contact, key, emoji] = [checkUser(other), `${checkId(id)} own`, checkEmoji(sign)];
      await store.edit(async (edit) => {
        await checkNotBlocked(edit, contact);
        await requireMessage(edit, contact, id);
        const before = await edit.get(chatReactions(contact), key);
        if (before?.emoji === emoji) return;
        const reaction = { emoji, version: Math.max(now(), (before?.version ?? 0) + 1) };
        await edit.write(chatReactions(contact), key, reaction);
        await sendSignal(context, edit, contact, { from: user, react: id, ...reaction });
      });
    },

    async delete(other, id, options) {
      const contact = checkUser(other);
      checkId(id);
      const forBoth = checkFlag('forBoth', checkOptions('options', options, ['forBoth']).forBoth);
      await store.edit(async (edit) => {
        if (!forBoth && !(await edit.has(chat(contact), id))) return;
        const { own, abandoned } = await requireMessage(edit, contact, id);
        if (forBoth && (!own || abandoned)) {
          throw invalid('forBoth', 'only its sender can delete a message for both. Leave it out');
        }
        await (forBoth ? retract(context, edit, contact, id) : cancelIfQueued(edit, contact, id));
        // The conversation stays, although it may now be empty.
        if (!(await edit.has(hidden('contacts'), contact))) {
          await edit.write(hidden('contacts'), contact, { since: now() });
        }
        await eraseMessage(edit, contact, id);
      });
    },

    async requests() {
      return (await requestsIn(store))
        .sort(([, left], [, right]) => right.time - left.time)
        .map(([from, { text, time }]) => ({ user: from, text, time: new Date(time) }));
    },

    async accept(id) {
      const contact = checkUser(id);
      await store.edit(async (edit) => {
        if (!(await edit.has(hidden('requests'), contact)) && !(await hasContact(edit, contact))) {
          throw new VoileError(
            'not-found',
            'There is no request from that user. `messages.send` starts a conversation',
          );
        }
        await addContact(context, edit, contact);
      });
    },

    async remove(id) {
      const contact = checkUser(id);
      await store.edit(async (edit) => {
        await decline(edit, contact);
        if (!(await hasContact(edit, contact))) return;
        // Beyond this bound the shared tree is not read until the contact's next request arrives.
        if ((await edit.index(hidden('former'))).size < limits.people) {
          await edit.write(hidden('former'), contact, true);
        }
        for (const key of await edit.keys(chat(contact))) {
          await cancelIfQueued(edit, contact, key);
          await eraseMessage(edit, contact, key);
        }
        await edit.write(hidden('contacts'), contact, undefined);
      });
    },
  };
}

async function requireMessage(edit: Edit, contact: UserId, id: string): Promise<ChatRow> {
  const row = await edit.get(chat(contact), id);
  if (row) return row;
  throw new VoileError(
    'not-found',
    'That conversation has no such message. It may have been deleted',
  );
}

async function addContact({ now }: Context, edit: Edit, contact: UserId): Promise<void> {
  await checkNotBlocked(edit, contact);
  const contacts = await edit.index(hidden('contacts'));
  if (contacts.has(contact)) return;
  checkRoom('contacts', contacts.size, limits.people);
  const request = await edit.get(hidden('requests'), contact);
  await edit.write(hidden('contacts'), contact, {
    since: now(),
    confirmed: request && true,
    request: request && { text: request.text, time: request.time },
  });
  await closeRequest(edit, contact);
  // The holders may have forgotten the shared tree by now, so the request's own copy is kept.
  if (!request?.whole || !request.id || (await edit.has(chat(contact), request.id))) return;
  const isFar = timeOf(request.id) > now() + limits.mail.clockSlack;
  if (isFar || (await newAmong(edit, contact, [request.id])).length === 0) return;
  await edit.write(hidden('contacts'), contact, { since: now(), confirmed: true });
  await edit.write(chat(contact), request.id, { text: request.text, time: request.time });
  await edit.write(hidden('unread'), `${contact} ${request.id}`, true);
}

/** A message that its sender deletes before it has gone out is not sent. */
async function cancelIfQueued(edit: Edit, contact: UserId, id: string): Promise<void> {
  const mail = shared(contact, 'mail');
  if (!(await edit.has(mail, id))) return;
  const [row, known] = [
    await edit.get(chat(contact), id),
    await edit.get(hidden('contacts'), contact),
  ];
  if (!row?.own || row.receipt) return;
  const isQueued =
    (await edit.has(local.outbox, rowName(mail, id))) ||
    (known && !isAnnounced(known, id, row.time));
  if (isQueued) await edit.write(mail, id, undefined);
}

/** Deletes a message for both: removes it from the shared tree, and tells the contact. */
async function retract(context: Context, edit: Edit, contact: UserId, id: string): Promise<void> {
  const mail = shared(contact, 'mail');
  await edit.put(mail, id, undefined);
  // The shared tree may have the message although this device's copy of it has not.
  await edit.put(local.outbox, rowName(mail, id), {});
  await sendSignal(context, edit, contact, { from: context.user, retract: id });
  const known = await edit.get(hidden('contacts'), contact);
  if (known?.confirmed) return;
  const earlier = [known?.version ?? 0, (await edit.get(local.outdated, contact)) ?? 0];
  await edit.put(local.outdated, contact, Math.max(context.now(), Math.max(...earlier) + 1));
}

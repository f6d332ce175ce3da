// Version 1 of the social schema. A tree has sections below ['social', '1'], and a section has
// rows, each of which is written whole. docs/internals/social-schema.md describes them.
import * as v from 'valibot';
import { isEmoji } from './emoji.js';
import { limits } from './limits.js';

export const root = ['social', '1'];

const key = '[\\w-]{42}[AEIMQUYcgkosw048]';
const userForm = `VLD0:${key}:${key}`;
const idForm = '[0-9a-z]{9}[0-9a-f]{8}';
const linkForm = `voile:file:1:(?:(?:locked:)?VLD0:${key}:${key}|public:VLD0:${key})`;
const whole = (form: string): RegExp => new RegExp(`^(?:${form})$`);
export const forms = {
  user: whole(userForm),
  id: whole(idForm),
  link: whole(linkForm),
  /** A hash, or a peer's ID. */
  hash: whole(`VLD0:${key}`),
  /** An invite's token: its period, the key of its inbox's owner, and a signature. */
  token: whole(`[0-9a-z]{1,6}\\.${key}\\.[\\w-]{86}`),
};

const textUpTo = (most: number): v.GenericSchema<string> => v.pipe(v.string(), v.maxLength(most));
const listUpTo = <T>(
  item: v.GenericSchema<unknown, T>,
  most: number,
): v.GenericSchema<unknown, T[]> => v.pipe(v.array(v.unknown()), v.maxLength(most), v.array(item));
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
export const latestTime = 36 ** 9;
const time = v.pipe(count, v.maxValue(latestTime));
const pixels = v.optional(v.pipe(count, v.minValue(1), v.maxValue(limits.files.pixels)));
const flag = v.literal(true);

export const userId = v.pipe(v.string(), v.regex(forms.user));
export const hashText = v.pipe(v.string(), v.regex(forms.hash));
export const itemId = v.pipe(v.string(), v.regex(forms.id));
export const postName = v.object({ author: userId, id: itemId });
/** A post's name. If `author` is an alias, `hint` may be the start of its user's ID. */
const hintedName = v.object({
  ...postName.entries,
  hint: v.optional(v.pipe(v.string(), v.length(limits.aliases.hintLength))),
});
/** The alias that has a copy of a reply, the author for whom it was derived, and its signature. */
const alias = v.object({ user: userId, toward: userId, proof: textUpTo(128) });
const emoji = v.pipe(v.string(), v.check(isEmoji));
export const preview = textUpTo(limits.text.preview);

export const attachment = v.object({
  link: v.pipe(v.string(), v.regex(forms.link)),
  name: textUpTo(limits.text.fileName),
  size: count,
  type: textUpTo(limits.text.fileName),
  width: pixels,
  height: pixels,
});

const content = {
  text: textUpTo(limits.text.post),
  attachments: v.optional(listUpTo(attachment, limits.attachments)),
};

const post = v.object({
  ...content,
  replyTo: v.optional(hintedName),
  alias: v.optional(alias),
  edited: v.optional(time),
  private: v.optional(flag),
  listed: v.optional(flag),
});

const tally = v.object({
  reactions: listUpTo(v.tuple([emoji, count]), limits.tally.emoji),
  /** The reactions that the first release does not take for emoji. */
  moreReactions: v.optional(listUpTo(v.tuple([emoji, count]), limits.tally.emoji)),
  replies: listUpTo(hintedName, limits.tally.replies),
  /** When the author heard of the latest reaction. */
  time,
});

/** Tells a post's author of a reply or a reaction, or that one is gone. */
export const notice = v.object({
  post: itemId,
  reply: v.optional(itemId),
  /** The ID by which the tally is to name the reply's author. */
  alias: v.optional(userId),
  emoji: v.optional(emoji),
  /** In place of `emoji`, for one that the first release does not take. */
  otherEmoji: v.optional(emoji),
  private: v.optional(flag),
  gone: v.optional(flag),
  /** Orders the notices about one reply or reaction, which may come by different ways. */
  version: v.optional(count),
});

const messageIds = listUpTo(itemId, limits.mail.requestIds);

/** What a contact request tells of the messages that wait. The first release sends none of it. */
export const requestFields = {
  /** The message whose start is shown, and whether that is all of it. */
  id: v.optional(itemId),
  whole: v.optional(flag),
  ids: v.optional(messageIds),
  /** The sender's name, so that showing the request takes no read of their profile. */
  name: v.optional(textUpTo(limits.text.name)),
  /** Orders one sender's letters. */
  version: v.optional(count),
};

const receipt = v.picklist(['delivered', 'read']);

/** Accepts only formats without scripts, so the bytes are safe whatever type a page gives them. */
export function isPicture(bytes: Uint8Array): boolean {
  const start = String.fromCharCode(...bytes.subarray(0, 12));
  const isWebP = start.startsWith('RIFF') && start.endsWith('WEBP');
  return isWebP || start.startsWith('\x89PNG') || start.startsWith('\xff\xd8\xff');
}

export const profileFields = {
  name: textUpTo(limits.text.name),
  bio: textUpTo(limits.text.bio),
  avatar: v.pipe(
    v.instance(Uint8Array),
    v.check((bytes) => bytes.length <= limits.avatarBytes && isPicture(bytes)),
  ),
  listed: flag,
  /** The tree is an alias's. */
  alias: flag,
  /** The key of the inbox to which strangers write. */
  inbox: textUpTo(limits.text.link),
  /** The key of an inbox that keeps a copy of their letters for up to a year. */
  lastingInbox: textUpTo(limits.text.link),
  /** When the user last took notices from their inbox, or 0. Their senders then stop repeating them. */
  collected: time,
  /** The route that answers searches. */
  search: textUpTo(limits.text.link),
};

export const preferenceNames = [
  'listed',
  'publishFollows',
  'answerSearches',
  'readReceipts',
  'phraseSaved',
] as const;

/** For each kind of tree, each section's keys and rows. */
export const sections = {
  public: {
    profile: { key: whole(Object.keys(profileFields).join('|')), row: v.unknown() },
    posts: { key: forms.id, row: post },
    tallies: { key: forms.id, row: tally },
    /**
     * The published follows. They lie in numbered rows, not under user IDs, since a deleted key
     * stays readable.
     */
    follows: { key: /^[0-6]$/, row: listUpTo(userId, limits.followsInRow) },
    /** The ticket of each device that is to be woken for a message, with its host. */
    push: { key: forms.hash, row: v.object({ host: hashText, time }) },
  },
  private: {
    following: { key: forms.user, row: flag },
    muted: { key: forms.user, row: flag },
    blocked: { key: forms.user, row: flag },
    contacts: {
      key: forms.user,
      row: v.object({
        since: time,
        /** The contact reads the shared tree, and needs no letter. */
        confirmed: v.optional(flag),
        /** The contact's request, if it was accepted and its message has not come yet. */
        request: v.optional(v.object({ text: preview, time })),
        /** When the last request went out, which messages it named, and its version. */
        knocked: v.optional(time),
        announced: v.optional(messageIds),
        version: v.optional(count),
        /** The last request went to the contact's spare inbox. */
        spare: v.optional(flag),
      }),
    },
    /**
     * Former contacts, whose conversation was deleted. They are not told, so the shared tree is
     * still read.
     */
    former: { key: forms.user, row: flag },
    requests: { key: forms.user, row: v.object({ text: preview, time, ...requestFields }) },
    /** The version of the letter that took a user's request back. An earlier letter may come after it. */
    withdrawn: { key: forms.user, row: count },
    /** The messages whose request was declined, and which make no new one. */
    declined: { key: forms.user, row: messageIds },
    /** This section and the next two exist for each contact, whose ID is part of their name. */
    chat: {
      key: forms.id,
      row: v.object({
        ...content,
        time,
        quote: v.optional(itemId),
        own: v.optional(flag),
        receipt: v.optional(receipt),
        /**
         * The message is put into the shared tree again if that lacks it before a receipt has come.
         */
        resend: v.optional(flag),
        /**
         * The message was imported from another user's archive with no receipt, and is never sent.
         */
        abandoned: v.optional(flag),
        /**
         * The message's ID is far ahead, and its sender, on the first release, accepts no message
         * with such an ID.
         */
        early: v.optional(flag),
      }),
    },
    /** The reactions to messages. */
    emoji: {
      key: whole(`${idForm} (?:own|theirs)`),
      row: v.object({ emoji: v.optional(emoji), version: count }),
    },
    /** The messages that were deleted. */
    erased: { key: forms.id, row: flag },
    /** Other rows that the user has deleted, by their section and key. */
    deleted: { key: /^[a-z]{1,16} [\w:-]{1,200}$/, row: flag },
    unread: { key: whole(`${userForm} ${idForm}`), row: flag },
    /** The latest message of each contact that got a `read` receipt. */
    read: { key: forms.user, row: itemId },
    audiences: { key: forms.id, row: listUpTo(userId, limits.readers) },
    /**
     * Replies and reactions to the user's posts, by post, user, and the reply's ID or `reaction`.
     */
    responses: {
      key: whole(`${idForm} ${userForm} (?:${idForm}|reaction)`),
      row: v.object({
        emoji: v.optional(emoji),
        private: v.optional(flag),
        alias: v.optional(userId),
        time,
        version: v.optional(count),
      }),
    },
    /**
     * The user's own reactions, by author and post. `tally` is the stamp of a tally that does not
     * count this reaction yet, and `counted` is the earlier emoji that it does count.
     */
    reactions: {
      key: whole(`${userForm} ${idForm}`),
      row: v.object({
        emoji: v.optional(emoji),
        counted: v.optional(emoji),
        tally: textUpTo(16),
        version: v.optional(count),
      }),
    },
    files: {
      key: forms.link,
      row: v.object({
        ...attachment.entries,
        time,
        replicas: v.pipe(count, v.maxValue(limits.files.mostReplicas)),
        sent: v.optional(flag),
        /** When the file's link is to stop working. */
        expires: v.optional(time),
        /** The link that the file had before any import gave it another. */
        origin: v.optional(attachment.entries.link),
        /** For another's file that an import has kept: whose conversation has it, or the user, for a post. */
        received: v.optional(userId),
        /**
         * The `safety` with which the file was added, so that its replicas are made no less
         * privately.
         */
        safety: v.optional(
          v.union([
            v.literal('direct'),
            v.object({ hops: v.optional(count), fresh: v.optional(v.boolean()) }),
          ]),
        ),
      }),
    },
    /** The periods for which the user has given out a token, in base 36. */
    tokens: { key: /^[0-9a-z]{1,6}$/, row: flag },
    /** The letters that were taken from polled inboxes, by the first digit of their IDs. */
    taken: {
      key: /^[0-9a-f]$/,
      row: listUpTo(textUpTo(limits.inbox.markLength), limits.inbox.marksInRow),
    },
    preferences: { key: whole(preferenceNames.join('|')), row: v.boolean() },
    listings: {
      key: whole(`${idForm}|profile`),
      /** `all` is the stamp of the whole list of keywords, of which `words` are the main ones. */
      row: v.object({
        words: listUpTo(textUpTo(limits.text.name), limits.search.mainKeywords),
        all: v.optional(textUpTo(16)),
        time,
      }),
    },
  },
  shared: {
    /** A message, until its receiver replaces it with a receipt. */
    mail: {
      key: forms.id,
      row: v.union([
        v.object({ from: userId, receipt, last: v.optional(flag) }),
        v.object({ from: userId, ...content, time: v.optional(time), quote: v.optional(itemId) }),
      ]),
    },
    notices: {
      key: whole(`${idForm} ${userForm} (?:${idForm}|reaction)`),
      row: v.object({ from: userId, ...notice.entries }),
    },
    /**
     * Each signal has a key of its own, so that its receiver, in deleting it, never deletes a later
     * one.
     */
    signals: {
      key: forms.id,
      row: v.union([
        v.object({ from: userId, notice }),
        v.object({ from: userId, retract: itemId }),
        v.object({ from: userId, react: itemId, emoji: v.optional(emoji), version: count }),
      ]),
    },
  },
};

export type TreeKind = keyof typeof sections;
export type SectionName<Kind extends TreeKind> = keyof (typeof sections)[Kind] & string;
export type Row<
  Kind extends TreeKind,
  Name extends SectionName<Kind>,
> = (typeof sections)[Kind][Name] extends { row: infer Schema extends v.GenericSchema }
  ? v.InferOutput<Schema>
  : never;
export type PostRow = Row<'public', 'posts'>;
export type HintedName = v.InferOutput<typeof hintedName>;
export type Alias = v.InferOutput<typeof alias>;
export type ChatRow = Row<'private', 'chat'>;
export type Notice = v.InferOutput<typeof notice>;

export function parsed<T>(schema: v.GenericSchema<unknown, T>, value: unknown): T | undefined {
  const result = v.safeParse(schema, value, { abortEarly: true });
  return result.success ? result.output : undefined;
}

/** How to read a section's rows, unless this version does not know it. A bad row reads as absent. */
export function readerOf(
  kind: TreeKind,
  section: string,
): { key: RegExp; read(key: string, value: unknown): unknown } | undefined {
  const [, name = section, contact] = /^(\w+) (.*)$/s.exec(section) ?? [];
  const isOfContact = ['chat', 'emoji', 'erased'].includes(name);
  const rules: Record<string, { key: RegExp; row: v.GenericSchema }> = sections[kind];
  const fits = isOfContact ? forms.user.test(contact ?? '') : contact === undefined;
  if (!fits || !Object.hasOwn(rules, name)) return undefined;
  const rule = rules[name]!;
  const schemaAt = (at: string): v.GenericSchema =>
    name === 'profile' ? profileFields[at as keyof typeof profileFields] : rule.row;
  return {
    key: rule.key,
    read: (at, value) => (rule.key.test(at) ? parsed(schemaAt(at), value) : undefined),
  };
}

export function rowsIn(value: unknown): [key: string, value: unknown][] {
  const isMap = Object.prototype.toString.call(value) === '[object Object]';
  return isMap ? Object.entries(value as object) : [];
}

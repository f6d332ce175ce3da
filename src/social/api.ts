// The public API of `voile/social`. What other users wrote is checked before it gets here, but
// its text is theirs: show it as text.
import type { FileLink, PeerId, Subscription, UserId } from '../api/basics.js';
import type { AddOptions, FileSource, FolderSource, ShareOptions } from '../api/files.js';

export interface SocialOptions {
  /** A user that the peer is logged in as. By default its first, which is made if there is none. */
  user?: UserId;
  /** The clock, as a date or in milliseconds. With `voile/testing`, pass the network's `now`. */
  now?: () => Date | number;
}

export interface WaitOptions {
  signal?: AbortSignal;
}

export interface Profile {
  /** `''` where it is not set. Anyone can take any name. */
  name: string;
  bio: string;
  /** A PNG, JPEG or WebP picture of up to 24 KiB. */
  avatar?: Uint8Array;
  /**
   * The ID is an alias, under which a user replies to one author. It shows only those replies, and
   * takes no messages.
   */
  alias?: true;
}

export interface Profiles {
  /**
   * From this device for the user and those they follow, or offline; otherwise from the network.
   * With `cached`, any copy is given at once, and `onChange` tells of a newer one. For a stranger
   * whose request waits nothing is fetched, and the name may be the one in the request.
   */
  get(user: UserId, options?: WaitOptions & { cached?: boolean }): Promise<Profile>;
  /** Sets the given fields, and leaves the others. */
  update(fields: { name?: string; bio?: string; avatar?: Uint8Array | null }): Promise<void>;
}

/** What its sender says of a file. `files.stat` has the facts. */
export interface Attachment {
  link: FileLink;
  name: string;
  size: number;
  type: string;
  /** In pixels, so that a page can keep room for a picture. */
  width?: number;
  height?: number;
}

export interface SharedFile extends Attachment {
  time: Date;
  /** How many relays are to hold a copy. */
  replicas: number;
  /** When its link stops working, if that was chosen. */
  expires?: Date;
  /** Why this device could not have the copies made. It keeps trying. */
  problem?: string;
}

export interface SharedFiles {
  /** Adds a file to the peer and to the user's list. Its replicas, 2 by default, are made later. */
  add(
    source: FileSource,
    options?: Omit<AddOptions, 'public' | 'token' | 'as'> & Pick<Attachment, 'width' | 'height'>,
  ): Promise<Attachment>;
  addFolder(
    source: FolderSource,
    options?: Omit<ShareOptions, 'public' | 'token' | 'as'>,
  ): Promise<Attachment>;
  /** The newest first. */
  list(): Promise<SharedFile[]>;
  /**
   * Deletes it from each of the user's devices, and withdraws its replicas. With `ifUnused`
   * it stays if a post or message has it.
   */
  remove(link: FileLink, options?: { ifUnused?: boolean }): Promise<void>;
}

export interface PostName {
  author: UserId;
  id: string;
}

export interface Post extends PostName {
  text: string;
  time: Date;
  edited?: Date;
  attachments: Attachment[];
  replyTo?: PostName;
  /** For chosen readers only. */
  private: boolean;
  /** Whom it is for, if it is a private post of the user's own. */
  to?: UserId[];
  /** Anyone can find it by its keywords. */
  listed: boolean;
  /** As its author counts them. */
  reactions: { emoji: string; count: number; own: boolean }[];
  replies: number;
  /** Saved on this device, and not yet on the network. */
  queued: boolean;
  /**
   * Set by `replies`, on a public reply of the user's own that the post's author has not listed
   * yet. Until they do, only the user's followers see it there.
   */
  awaitsAuthor?: true;
}

export interface NewPost {
  text?: string;
  attachments?: readonly Attachment[];
  /**
   * The only users who can read it. A reply to such a post goes to that post's author, and the
   * author's own to its readers: `to` can leave some of those out, and is refused if it adds any.
   * Blocked users are left out.
   */
  to?: readonly UserId[];
  replyTo?: PostName;
  /** Lists a public post under its keywords. */
  listed?: boolean;
}

export interface ListOptions extends WaitOptions {
  /** The `next` of the page before. */
  after?: string;
  /** 20 by default, and at most 200. */
  limit?: number;
}

/** The newest comes first. */
export interface ItemPage<Item> {
  items: Item[];
  /** Absent on the last page. */
  next?: string;
}

export interface Posts {
  /**
   * Saves a post or a reply, and publishes it in the background.
   *
   * @example
   * await social.posts.create({ text: 'For the crew', to: [mate, cook] });
   */
  create(post: NewPost): Promise<Post>;
  edit(id: string, change: { text: string }): Promise<Post>;
  /** Also removes its files, unless another post or a message has them. */
  delete(id: string): Promise<void>;
  /** `undefined` if it is deleted, for other readers, or by a blocked user. */
  get(post: PostName, options?: WaitOptions): Promise<Post | undefined>;
  /** From this device for the user and those they follow; otherwise from the network. */
  by(user: UserId, options?: ListOptions): Promise<ItemPage<Post>>;
  /** The user's own posts and those of all whom they follow and have not muted, from this device. */
  feed(options?: ListOptions): Promise<ItemPage<Post>>;
  /**
   * The replies to one post that can be read now, oldest first. For the next ten minutes, `onChange`
   * tells of changes to them and to the post, whether or not their authors are followed.
   */
  replies(post: PostName, options?: WaitOptions): Promise<Post[]>;
  /** Others' replies to the user's own posts. */
  answers(options?: ListOptions): Promise<ItemPage<Post>>;
  /** One emoji, or `null` to take it back. The author learns who reacted; others see a count. */
  react(post: PostName, emoji: string | null): Promise<void>;
}

export interface Relation {
  following: boolean;
  /** Left out of the feed and of replies. */
  muted: boolean;
  /** Also unfollowed. Their messages, replies and reactions are hidden until they are unblocked. */
  blocked: boolean;
}

export interface Person extends Relation {
  user: UserId;
  /** There is a conversation with them. */
  contact: boolean;
}

export interface People {
  get(user: UserId): Promise<Person>;
  set(user: UserId, relation: Partial<Relation>): Promise<void>;
  /** All for whom anything is set. */
  list(): Promise<Person[]>;
  /** Whom another user follows, if they publish it. */
  followedBy(user: UserId, options?: WaitOptions): Promise<UserId[]>;
  /**
   * A token for the user's invites, good for one to two weeks. Requests, replies and reactions from
   * those who have it arrive at once, and past a full inbox. So a guard who has it can find the user.
   */
  createToken(): Promise<string>;
  /** Keeps the token of another user's invite on this device, for what is sent to them. */
  useToken(user: UserId, token: string): Promise<void>;
}

export interface PrivateMessage {
  id: string;
  own: boolean;
  text: string;
  time: Date;
  attachments: Attachment[];
  /** Of the user's own: saved here, on the network, on a device of the other's, and seen there. */
  state: 'queued' | 'sent' | 'delivered' | 'read';
  /** At most one of each side. */
  reactions: { emoji: string; own: boolean }[];
  /** The message that it quotes. It has only an ID if that is no longer in the conversation. */
  quote?: { id: string; own?: boolean; text?: string };
  /** It came from another user's archive with no receipt. It may not have arrived, and is not sent again. */
  abandoned?: true;
}

export interface NewMessage extends Pick<NewPost, 'text' | 'attachments'> {
  /** The ID of a message of the same conversation. */
  quote?: string;
}

/** Takes one of `after`, `before` and `around`. */
export interface MessageListOptions extends ListOptions {
  /** The ID of a message that is to be in the middle of the page. */
  around?: string;
  /** The `previous` of a page, for the newer messages that come before it. */
  before?: string;
}

export interface MessagePage extends ItemPage<PrivateMessage> {
  /** With `around` or `before`, if there are newer messages. */
  previous?: string;
}

export interface Conversation {
  user: UserId;
  last?: PrivateMessage;
  /** The request that was accepted, until its message has come. That may take until its sender is back. */
  request?: { text: string; time: Date };
  unread: number;
}

export interface ContactRequest {
  user: UserId;
  /** The start of their first message. */
  text: string;
  time: Date;
}

export interface PrivateMessages {
  /**
   * To a stranger, it comes as a contact request. It also accepts theirs.
   *
   * @example
   * await social.messages.send(friend, { text: 'Hello' });
   */
  send(to: UserId, message: NewMessage): Promise<PrivateMessage>;
  list(user: UserId, options?: MessageListOptions): Promise<MessagePage>;
  /** The latest first. */
  conversations(): Promise<Conversation[]>;
  /** With `upTo`, only that message and the earlier ones. */
  markRead(user: UserId, options?: { upTo?: string }): Promise<void>;
  /** One emoji, or `null` to take it back. */
  react(user: UserId, id: string, emoji: string | null): Promise<void>;
  /**
   * Deletes a message from the user's devices. With `forBoth`, for one of the user's own, it also
   * asks the other's devices to. Those of the first release keep what they have received.
   */
  delete(user: UserId, id: string, options?: { forBoth?: boolean }): Promise<void>;
  requests(): Promise<ContactRequest[]>;
  accept(user: UserId): Promise<void>;
  /**
   * Drops a request, or deletes a conversation from the user's devices. The other is not told, and
   * their next message comes as a request.
   */
  remove(user: UserId): Promise<void>;
}

/** Web Push: a host wakes this device when a message waits. The push names no sender or content. */
export interface Push {
  /**
   * Replaces this device's subscription. `host` is the `peer` in the host's `/push.json`, and
   * `subscription` is what `toJSON` gives of a browser's, made with the `key` there.
   */
  subscribe(
    target: { host: PeerId; subscription: { endpoint?: string; keys?: Record<string, string> } },
    options?: WaitOptions,
  ): Promise<void>;
  /** If the host cannot be reached, it is told later. */
  unsubscribe(options?: WaitOptions): Promise<void>;
  current(): Promise<{ host: PeerId; endpoint: string } | undefined>;
}

export type Found =
  | { kind: 'post'; post: Post }
  | { kind: 'message'; user: UserId; message: PrivateMessage }
  | { kind: 'user'; user: UserId; profile: Profile }
  | { kind: 'file'; file: SharedFile };

export interface Search {
  /** Searches all that this device holds, and sends nothing. The best match comes first. */
  local(query: string): Promise<Found[]>;
  /** Asks a user's peer, over a route, to search that user's public posts. */
  ask(user: UserId, query: string, options?: WaitOptions): Promise<Post[]>;
  /** Users in the directory, by whole words of their name. */
  users(name: string, options?: WaitOptions): Promise<{ user: UserId; profile: Profile }[]>;
  /** Listed posts, by whole words of their text or of their files' names. */
  posts(query: string, options?: WaitOptions): Promise<Post[]>;
}

/** They hold on each of the user's devices. Each is off by default, except `readReceipts`. */
export interface Preferences {
  /** The user is in the directory. */
  listed: boolean;
  publishFollows: boolean;
  /** The peer answers `search.ask`, which shows when it is online. */
  answerSearches: boolean;
  readReceipts: boolean;
  /** For a program to note that the user has saved the recovery phrase. */
  phraseSaved: boolean;
}

export interface SocialStatus {
  /** Whether this device has read the user's own trees from the network, and they are not `empty`. */
  restored: boolean;
  /**
   * Neither the network nor this device has anything of the user's. After a login by phrase, the
   * holders have forgotten it: it comes back with a device that has it, or with `import`.
   */
  empty?: true;
  /** How many of the followed users this device has yet to fetch, if any. The feed lacks their posts. */
  unfetched?: number;
  /** How many changes wait to be sent. */
  queued: number;
  /** Why they wait, unless it is only that the peer is offline. */
  problem?: string;
}

export interface SocialChange {
  kind: 'profile' | 'posts' | 'people' | 'messages' | 'files' | 'preferences' | 'status';
  /** Whose profile or posts, or with whom the messages are. */
  user?: UserId;
}

export interface ExportOptions extends WaitOptions {
  /** Is called, while the stream is read, for each file that the archive is left without. */
  onMissing?: (file: Attachment & { reason: string }) => void;
}

/** A change is saved on the device when its method resolves, and is sent from there. */
export interface Social {
  readonly user: UserId;
  readonly profiles: Profiles;
  readonly posts: Posts;
  readonly people: People;
  readonly messages: PrivateMessages;
  readonly files: SharedFiles;
  readonly push: Push;
  readonly search: Search;
  /** Sets the given ones, and gives all. */
  preferences(change?: Partial<Preferences>): Promise<Preferences>;
  status(): Promise<SocialStatus>;
  /**
   * Also publishes strangers' replies and reactions. Resolves once the status is `restored` or
   * `empty`, and nothing is queued. Fails after 60 s.
   */
  sync(options?: WaitOptions): Promise<void>;
  /**
   * Tells what to read again, whichever tab, device or user changed it.
   *
   * @example
   * await social.onChange(async ({ kind }) => kind === 'posts' && show(await social.posts.feed()));
   */
  onChange(listener: (change: SocialChange) => void): Promise<Subscription>;
  /** A ZIP archive of the user's data and files. It is not encrypted, and holds no phrase. */
  export(options?: ExportOptions): Promise<ReadableStream<Uint8Array>>;
  /** Adds what an archive has and this user lacks, except what they have deleted. It may be another user's. */
  import(archive: Blob, options?: WaitOptions): Promise<{ items: number; files: number }>;
  /** Stops the work in the background. With `erase`, deletes the user's social data from this device. */
  close(options?: { erase?: boolean }): Promise<void>;
}

export interface Mirror {
  user: UserId;
  posts: number;
  files: number;
  bytes: number;
  /** Files that nobody supplied, or that are beyond the quota. */
  missing: number;
}

export interface Mirrors {
  /**
   * Copies a user's public posts and their files, up to `quota` bytes of those (1 GiB), and from
   * then on keeps them current and on the network.
   */
  add(user: UserId, options?: WaitOptions & { quota?: number }): Promise<Mirror>;
  remove(user: UserId): Promise<void>;
  list(): Promise<Mirror[]>;
  onChange(listener: (mirror: Mirror) => void): Promise<Subscription>;
  close(): Promise<void>;
}

/** A user or a file, and how to reach their network. */
export type Invite = (
  { user: UserId; /** From `people.createToken`. */ token?: string } | { file: FileLink }
) & {
  /** Relays or hosts, as `bootstrap` takes them. */
  relays?: readonly string[];
  /** The key of a private network. Whoever has the invite can then join that. */
  networkKey?: string;
};

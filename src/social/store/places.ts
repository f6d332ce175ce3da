// Where rows lie on the device. A place is a section of one tree, or a section that stays here.
import type { PeerId, UserId } from '../../api/basics.js';
import type { Notice, Row, SectionName, TreeKind } from '../schema.js';
import type { PostName } from '../api.js';
import type { BrowserSubscription } from '../push/calls.js';

/** A tree's name and a section's name, joined by a tab character. */
export type Place<Value = unknown> = string & { readonly __row?: Value };

/** A user's ID, `private`, or `with` and a contact's ID. */
export type TreeName = string;

export const privateTree = 'private';

export function sharedTree(contact: UserId): TreeName {
  return `with ${contact}`;
}

export function contactOf(tree: TreeName): UserId | undefined {
  return tree.startsWith('with ') ? tree.slice(5) : undefined;
}

export function kindOfTree(tree: TreeName): TreeKind {
  return tree === privateTree ? 'private' : contactOf(tree) ? 'shared' : 'public';
}

export function placeIn(tree: TreeName, section: string): Place {
  return `${tree}\t${section}`;
}

export function partsOf(name: string): [tree: TreeName, section: string, key: string] {
  return name.split('\t') as [string, string, string];
}

export function rowName(place: Place, key: string): string {
  return `${place}\t${key}`;
}

/** A section of a user's public tree. */
export function published<Name extends SectionName<'public'>>(
  user: UserId,
  name: Name,
): Place<Row<'public', Name>> {
  return `${user}\t${name}`;
}

/** A section of the user's private tree. */
export function hidden<Name extends SectionName<'private'>>(
  name: Name,
): Place<Row<'private', Name>> {
  return `${privateTree}\t${name}`;
}

function ofContact<Name extends 'chat' | 'emoji' | 'erased'>(
  name: Name,
): (contact: UserId) => Place<Row<'private', Name>> {
  return (contact) => `${privateTree}\t${name} ${contact}`;
}

export const chat = ofContact('chat');
export const chatReactions = ofContact('emoji');
export const erased = ofContact('erased');

/** For a section that exists for each contact, its kind and the contact. */
export function splitSection(section: string): [name: string, contact?: UserId] {
  return section.split(' ') as [string, UserId?];
}

/** A section of the tree that the user shares with a contact. */
export function shared<Name extends SectionName<'shared'>>(
  contact: UserId,
  name: Name,
): Place<Row<'shared', Name>> {
  return `${sharedTree(contact)}\t${name}`;
}

/** A write that the holders have not confirmed. */
export interface Unsent {
  /** Absent for a deletion. */
  value?: unknown;
  readers?: readonly UserId[];
  /** Files whose replicas are to be made first. */
  files?: readonly string[];
  /** For a row of `unread`: no later message of that contact had been read when it was written. */
  isLatest?: true;
  /** Raised when the row must be sent again, so that a send which is under way does not clear it. */
  round?: number;
}

/** A write that a stranger has caused, and that waits until the user publishes something. */
export interface Held {
  unsent: Unsent;
  /** The stamp of the row that the tree has. */
  base?: string;
}

/** A notice that has gone out, and that its receiver may not have taken yet. */
export interface Awaiting {
  to: UserId;
  notice: Notice;
  /** When the notice was made, and when it last went out. */
  time: number;
  last: number;
  way: 'tree' | 'inbox' | 'spare' | 'none';
  /** The receiver's `collected` when the notice last went out. */
  collected?: number;
}

/** The alias of one of the user's replies, and the stamp of what this device last copied to it. */
export interface Aliased {
  user: UserId;
  toward: UserId;
  stamp?: string;
}

/** Work that needs the network, and that `sync` waits for only until it has been `tried`. */
interface Attempts {
  tries?: number;
  tried?: number;
}

export interface Wake extends Attempts {
  /** The devices that are left to wake, once the receiver's have been read. */
  targets?: { host: PeerId; ticket: string }[];
}

/** A subscription of this device. Without `subscription` it has ended, and its host is yet to hear. */
export interface PushRow {
  host: PeerId;
  secret: string;
  subscription?: BrowserSubscription;
  /** When the host last heard of it, and the stamp of the blocked users that it was told. */
  renewed?: number;
  muted?: string;
  tries?: number;
}

/** The places that stay on this device. */
export const local = {
  /** Rows that wait to be sent to their trees, by the row's name. */
  outbox: 'local\toutbox' as Place<Unsent>,
  held: 'local\theld' as Place<Held>,
  /** The tokens of other users' invites, by user. */
  tokens: 'local\ttokens' as Place<string>,
  /** Notices that wait to be posted to inboxes. */
  letters: 'local\tletters' as Place<{ to: UserId; notice: Notice; time: number }>,
  awaiting: 'local\tawaiting' as Place<Awaiting>,
  /** The latest notice that this device has taken about each response, by the response's key. */
  heard: 'local\theard' as Place<Notice>,
  /** Users whose request shows a message that was deleted for both, with a version for the next letter. */
  outdated: 'local\toutdated' as Place<number>,
  /** Users who were unblocked here, and for whom private posts must be encrypted again. */
  unblocked: 'local\tunblocked' as Place<true>,
  /** For each file whose replicas could not be made, the reason. */
  uncopied: 'local\tuncopied' as Place<string>,
  /** The replies that this device holds, by the key of the post that they answer. */
  replies: 'local\treplies' as Place<PostName[]>,
  /** The user's posts whose responses have changed since they were counted. */
  untallied: 'local\tuntallied' as Place<true>,
  /** The user's replies that have an alias, and those of them whose change here is yet to be copied. */
  aliased: 'local\taliased' as Place<Aliased>,
  copies: 'local\tcopies' as Place<true>,
  /** The user's files that this device has pinned. */
  pinned: 'local\tpinned' as Place<true>,
  /** Removed files whose replicas are to be withdrawn, by link. */
  withdrawals: 'local\twithdrawals' as Place<
    Attempts & Pick<Row<'private', 'files'>, 'time' | 'safety'>
  >,
  /** Messages whose receivers are to be woken, by the message's ID and the receiver. */
  wakes: 'local\twakes' as Place<Wake>,
  /** By ticket. */
  push: 'local\tpush' as Place<PushRow>,
  /** For each link in an archive that the first release imported, the link that its file got. */
  imported: 'local\timported' as Place<string>,
  /** `restored`, `created`, each `problem`, the name by which `tabs` find each other, `inbox kept` and `spare until`. */
  state: 'local\tstate' as Place<string>,
};

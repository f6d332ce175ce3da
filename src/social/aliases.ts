// A post's tally tells all its readers where each reply lies, and a user's ID would let them read
// that user's whole tree. So a public reply is also copied to the tree of an alias: a derived user
// that holds only the replies to one author. Tallies and further replies name the alias.
import { invalid } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import { hasCode } from '../api/errors.js';
import type { PostName } from './api.js';
import type { Context } from './context.js';
import { utf8 } from './json.js';
import { limits } from './limits.js';
import type { Alias, HintedName, PostRow } from './schema.js';
import type { Edit } from './store/edit.js';
import { hidden, local, published } from './store/places.js';

/** The sections whose keys are the IDs of users whom the user knows. */
const knownSections = ['following', 'muted', 'blocked', 'contacts', 'requests'] as const;

const claimOf = (user: UserId): Uint8Array => utf8(`voile social 1 alias\n${user}`);

/** The start of a user's key. It opens nothing, and whoever has the ID recognises it. */
export function hintOf(user: UserId): string {
  return user.slice(0, limits.aliases.hintLength);
}

export function deriveAlias({ peer, user }: Context, toward: UserId): Promise<UserId> {
  return peer.users.derive(user, `social 1 alias ${toward}`);
}

/**
 * A post's alias, if that has signed for the post's author. Unchecked, an author could claim
 * another's post as a copy of their own, and with it the replies.
 */
export async function provenAlias(
  { peer }: Context,
  author: UserId,
  { alias }: PostRow,
): Promise<Alias | undefined> {
  if (!alias) return undefined;
  try {
    return (await peer.crypto.verify(alias.user, claimOf(author), alias.proof)) ? alias : undefined;
  } catch (error) {
    if (hasCode(error, 'invalid-argument')) return undefined;
    throw error;
  }
}

/** The name under which others may be told of a post. */
export function publicName({ author, id }: PostName, alias: UserId | undefined): HintedName {
  return alias ? { author: alias, id, hint: hintOf(author) } : { author, id };
}

/** A post's name under its author's own ID, if this user knows that author. */
export function knownName({ user, store }: Context, { author, id, hint }: HintedName): PostName {
  if (!hint) return { author, id };
  if (hint === hintOf(user)) return { author: user, id };
  const [known = author] = knownSections.flatMap((name) => store.keys(hidden(name), hint));
  return { author: known, id };
}

/**
 * Like `knownName`, for the post that a reply answers. Whoever knew only its alias has left no hint,
 * and its author may be known only from having replied to this user.
 */
export async function knownParent(context: Context, name: HintedName): Promise<PostName> {
  const { user, store } = context;
  const { id, hint } = name;
  if ((await store.get(local.aliased, id))?.user === name.author) return { author: user, id };
  const known = knownName(context, name);
  if (!hint || known.author !== name.author) return known;
  const key = store
    .keys(hidden('responses'))
    .find((each) => each.endsWith(id) && each.includes(hint));
  return { author: key?.split(' ')[1] ?? name.author, id };
}

/**
 * How a new public reply names its parent, and the alias under which it is shown itself. It needs none
 * if it `isListed`, or if the user's ID is public, or if the thread shows that ID already.
 */
export async function namesForReply(
  context: Context,
  parent: PostName & { row: PostRow },
  isListed: boolean,
): Promise<Pick<PostRow, 'replyTo' | 'alias'>> {
  const { peer, user, store } = context;
  const parentAlias = await provenAlias(context, parent.author, parent.row);
  const replyTo = publicName(parent, parentAlias?.user);
  if (isListed || (await store.get(hidden('preferences'), 'listed'))) return { replyTo };

  // In an exchange with another user, the user keeps the name of their own last post.
  if (parent.author === user) return { replyTo, alias: parentAlias };
  const above = parent.row.replyTo && (await knownParent(context, parent.row.replyTo));
  const own = above?.author === user && (await store.get(published(user, 'posts'), above.id));
  if (own) return { replyTo, alias: await provenAlias(context, user, own) };

  const alias = await deriveAlias(context, replyTo.author);
  const proof = await peer.users.sign(alias, claimOf(user));
  return { replyTo, alias: { user: alias, toward: replyTo.author, proof } };
}

/**
 * Notes that one of the user's posts has an alias. The note outlasts the post, and an edit by the
 * first release, which drops the field.
 */
export async function indexAlias(edit: Edit, id: string, row: PostRow | undefined): Promise<void> {
  if (!row?.alias || (await edit.has(local.aliased, id))) return;
  await edit.put(local.aliased, id, { user: row.alias.user, toward: row.alias.toward });
}

/** Has a post and its tally copied to its alias, if it has one. `sync` waits for that. */
export async function queueCopy(edit: Edit, id: string): Promise<void> {
  if (await edit.has(local.aliased, id)) await edit.put(local.copies, id, true);
}

/** Nobody reads what is written to an alias. This goes by the profile that the device holds. */
export function checkNoAlias({ store }: Context, other: UserId): UserId {
  if (!store.has(published(other, 'profile'), 'alias')) return other;
  throw invalid('user ID', 'it is an alias, which only replies. Ask its user for an invite');
}

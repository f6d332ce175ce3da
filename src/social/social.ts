// Puts one user's social layer together.
import { checkFlag, checkFunction, checkOptions } from '../api/arguments.js';
import type { UserId } from '../api/basics.js';
import { hasCode, VoileError } from '../api/errors.js';
import type { Peer } from '../api/peer.js';
import { onAbort, Scope } from '../common/abort.js';
import type { Social, SocialChange, SocialOptions } from './api.js';
import { exportArchive } from './archive/export.js';
import { importArchive } from './archive/import.js';
import { changesIn } from './changes.js';
import { checkPeer, checkUser, guarded, signalIn } from './checks.js';
import { Heartbeat } from './heartbeat.js';
import { clockIn } from './clock.js';
import { ownerOf, type Context } from './context.js';
import { filesOf } from './files.js';
import { messagesOf } from './messages.js';
import { peopleOf } from './people.js';
import { PostReader } from './post-reader.js';
import { postsOf } from './posts.js';
import { preferences } from './preferences.js';
import { profilesOf } from './profiles.js';
import { pushOf } from './push/subscriptions.js';
import { Keywords } from './search/keywords.js';
import { LocalIndex } from './search/local-index.js';
import { searchOf } from './search/search.js';
import { statusOf, untilSynced } from './status.js';
import { local, privateTree } from './store/places.js';
import { Store } from './store/store.js';
import { joinTabs } from './store/tabs.js';
import { eraseInbox } from './sync/inbox.js';
import { startSync } from './sync/start.js';
import { ThreadWatches } from './sync/thread-watches.js';
import { Trees } from './sync/trees.js';

/**
 * The users whose social data is open. Two instances in one tab would not hear of each other's
 * changes.
 */
const open = new WeakMap<Peer, Set<UserId>>();

/**
 * Opens a user's social data, and keeps it current until it is closed. It waits for no network.
 *
 * @example
 * const social = await createSocial(peer);
 * await social.profiles.update({ name: 'Sailor' });
 * await social.people.set(friend, { following: true });
 * await social.posts.create({ text: 'Land in sight' });
 * const { items } = await social.posts.feed();
 */
export async function createSocial(peer: Peer, options?: SocialOptions): Promise<Social> {
  checkPeer(peer);
  const given = checkOptions('options', options, ['user', 'now']);
  const now = clockIn(given);
  const known = given.user === undefined ? (await peer.users.list())[0] : checkUser(given.user);
  const user = known ?? (await peer.users.current());
  const users = open.get(peer) ?? new Set<UserId>();
  if (users.has(user)) {
    throw new VoileError(
      'busy',
      "That user's social data is open already: use it, or close it first",
    );
  }
  open.set(peer, users.add(user));
  const life = new Scope();
  onAbort(life.signal, () => users.delete(user));
  const store = new Store(peer.tables, `social 1 ${user}`, life.signal);
  try {
    if (!known) await store.edit((edit) => edit.put(local.state, 'created', 'yes'));
    return await assemble({ peer, user, store, now, signal: life.signal }, life);
  } catch (error) {
    life.abort();
    throw error;
  }
}

async function assemble(context: Context, life: Scope): Promise<Social> {
  const { peer, user, store, signal } = context;
  // This call fails if the peer is not logged in as the user.
  await ownerOf(context, privateTree);
  await joinTabs(peer, store, signal);
  await store.load();
  const [reader, index, keywords] = [
    new PostReader(context),
    new LocalIndex(store, signal),
    new Keywords(peer),
  ];
  const heartbeat = new Heartbeat(context.now, signal);
  const threads = new ThreadWatches(context, reader, heartbeat);
  const trees = new Trees(context, heartbeat);
  startSync(context, heartbeat, trees, keywords).catch((error: unknown) => {
    if (!hasCode(error, 'closed')) console.error(error);
  });

  const social: Omit<Social, 'close'> = {
    user,
    profiles: profilesOf(context),
    posts: postsOf(context, reader, threads),
    people: peopleOf(context),
    messages: messagesOf(context),
    files: filesOf(context),
    push: pushOf(context),
    search: searchOf(context, reader, index, keywords),
    preferences: (change) => preferences(context, change),
    async status() {
      const status = await statusOf(context);
      const { unfetched } = trees;
      return unfetched > 0 ? { ...status, unfetched } : status;
    },
    async sync(options) {
      const given = signalIn(options);
      if (store.keys(local.held).length > 0) await store.edit((edit) => edit.release());
      await untilSynced(context, given);
    },
    async onChange(listener) {
      checkFunction('listener', listener);
      const tell = (change: SocialChange): void => queueMicrotask(() => listener(change));
      // A reply that names an alias changes the thread of the post behind that.
      const tellWithAlias = (change: SocialChange): void => {
        const behind = change.kind === 'posts' && reader.userOfAlias(change.user!);
        tell(change);
        if (behind) tell({ kind: 'posts', user: behind });
      };
      const stops = [
        store.changed.on((changed) => changesIn(user, changed).forEach(tellWithAlias)),
        threads.changed.on(tell),
        trees.fetched.on(() => tell({ kind: 'status' })),
      ];
      return { cancel: async () => stops.forEach((stop) => stop()) };
    },
    export: async (options) => exportArchive(context, options),
    import: (archive, options) => importArchive(context, archive, signalIn(options)),
  };
  return {
    ...guarded(social, signal),
    async close(options) {
      const erases = checkFlag('erase', checkOptions('options', options, ['erase']).erase);
      life.abort(
        new VoileError(
          'closed',
          "The user's social data has been closed: createSocial opens it again",
        ),
      );
      if (!erases) return;
      for (const link of store.keys(local.pinned)) await peer.files.remove(link);
      await eraseInbox(context);
      await store.erase();
    },
  };
}

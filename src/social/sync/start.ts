// All that one user's social layer does in the background, and which changes wake each task. Every
// task is safe to repeat, so several tabs and devices can do the same work.
import { onAbort } from '../../common/abort.js';
import type { BackgroundTask, Round } from '../../common/background-task.js';
import type { Context } from '../context.js';
import type { Heartbeat } from '../heartbeat.js';
import { limits } from '../limits.js';
import { publishFollows } from '../people.js';
import type { Keywords } from '../search/keywords.js';
import { maintainPush } from '../push/subscriptions.js';
import { sendWakes } from '../push/wakes.js';
import { Listings } from '../search/listings.js';
import { Answerer } from '../search/remote.js';
import type { Changed } from '../store/edit.js';
import { contactOf, hidden, local, partsOf, sharedTree, splitSection } from '../store/places.js';
import { copyToAliases } from './alias-trees.js';
import { FileMaintenance } from './file-maintenance.js';
import { Inbox } from './inbox.js';
import { catchUpOnReading, collectMail, resendMissing } from './mail.js';
import { repeatNotices, sendNotices } from './notices.js';
import { Outbox, readmit } from './outbox.js';
import { recordingProblem } from './problems.js';
import { purge } from './purge.js';
import { sendRequests } from './requests.js';
import { postsAnsweredBy, retally } from './responses.js';
import type { Trees } from './trees.js';
import { isTriggered, type Triggers } from './triggers.js';
import { sendWithdrawals } from './withdrawals.js';

/** The sections that say who is a contact. */
const contactSections = ['contacts', 'former', 'blocked'] as const;

/** The tasks run until the context's signal fires. */
export async function startSync(
  context: Context,
  heartbeat: Heartbeat,
  trees: Trees,
  keywords: Keywords,
): Promise<void> {
  const { peer, user, store, signal } = context;
  const files = new FileMaintenance(context, () => outboxTasks.forEach((each) => each.wake()));
  const outbox = new Outbox(context, (link) => files.isReady(link));
  const inbox = new Inbox(context, trees, () => inboxTask.wake());
  const answerer = new Answerer(context);
  const listings = new Listings(context, keywords);
  /** The contacts whose mail is to be collected, or to be sent again, and the posts to be counted. */
  const mailFrom = new Set(store.places().flatMap((place) => contactOf(partsOf(place)[0]) ?? []));
  const mailTo = new Set<string>();
  const untallied = new Set(store.keys(local.untallied));

  const tasks = new Map<BackgroundTask, Triggers>();
  function task(round: Round, triggers: Triggers = {}): BackgroundTask {
    const made = heartbeat.run(round);
    tasks.set(made, triggers);
    return made;
  }
  /**
   * A task that runs only once the user's own trees have been read. A device must not act on an old
   * list of blocked users, of deleted posts, or of messages that it has.
   */
  const syncedTask = (round: () => Promise<number | void>, triggers?: Triggers): BackgroundTask =>
    task(async () => (trees.areOwnRead ? round() : undefined), triggers);
  const isRead = (contact: string): boolean => !!trees.follower(sharedTree(contact))?.hasRead;

  // What the user has written goes out.
  const outboxTasks = [() => outbox.sendPublic(), () => outbox.sendPrivate()].map((send) =>
    syncedTask(send, { local: [local.outbox, local.pinned] }),
  );
  syncedTask(() => catchUpOnReading(context), { private: ['read'] });
  syncedTask(() => readmit(context), { local: [local.unblocked] });
  syncedTask(() => purge(context), {
    public: ['posts', 'tallies'],
    private: ['deleted', 'responses', 'erased', 'chat', 'emoji', 'unread'],
  });
  task(() => files.round('small'), { private: ['files'] });
  task(() => files.round('large'), { private: ['files'] });
  task(() => sendWithdrawals(context), { local: [local.withdrawals] });
  syncedTask(() => recordingProblem(context, 'notices', () => sendNotices(context)), {
    local: [local.letters],
  });
  syncedTask(() => repeatNotices(context, trees));
  syncedTask(async () => {
    await store.edit((edit) => edit.put(local.state, 'restored', 'yes'));
  });

  // Requests and messages.
  const inboxTask = syncedTask(() => inbox.collect(), { private: ['tokens'] });
  syncedTask(() => inbox.collectSpare());
  const requestsTask = syncedTask(
    () => recordingProblem(context, 'requests', () => sendRequests(context, trees)),
    { private: contactSections, shared: ['mail'], local: [local.outdated] },
  );
  const collectTask = syncedTask(
    () => drain(mailFrom, async (contact) => isRead(contact) && collectMail(context, contact)),
    { private: [...contactSections, 'unread', 'chat'], shared: ['mail', 'notices', 'signals'] },
  );
  const resendTask = syncedTask(
    () => drain(mailTo, async (contact) => isRead(contact) && resendMissing(context, contact)),
    { private: ['chat'] },
  );
  syncedTask(() => sendWakes(context), {
    local: [local.wakes, local.outbox],
    private: ['contacts'],
  });
  syncedTask(() => maintainPush(context), { local: [local.push], private: ['blocked'] });

  // What is derived from the user's rows, and published.
  syncedTask(() => drain(untallied, (id) => store.edit((edit) => retally(context, edit, id))), {
    private: ['responses', 'blocked'],
  });
  const aliasTask = syncedTask(
    () => recordingProblem(context, 'aliases', () => copyToAliases(context)),
    {
      public: ['posts', 'tallies', 'profile'],
      local: [local.copies, local.held],
    },
  );
  syncedTask(() => store.edit((edit) => publishFollows(context, edit)), {
    private: ['following', 'preferences'],
  });
  syncedTask(() => listings.renew(), {
    public: ['posts', 'profile'],
    private: ['listings', 'preferences'],
  });
  const answerTask = syncedTask(() => answerer.match(), { private: ['preferences'] });
  syncedTask(() => trees.sweep(), { private: ['following', ...contactSections] });

  function onStoreChange({ place, keys }: Changed): void {
    const [tree, fullName] = partsOf(place);
    const [section, contact = contactOf(tree)] = splitSection(fullName);
    const firstWords = new Set(keys.map((key) => key.split(' ')[0]!));
    if (place === local.outbox) {
      for (const sent of new Set(keys.map((name) => partsOf(name)[0]))) {
        trees.follower(sent)?.sent();
        if (contactOf(sent)) requestsTask.wake();
        if (sent === user) aliasTask.wake();
      }
    }
    if (contact) mailFrom.add(contact);
    if (section === 'chat') mailTo.add(contact!);
    if ([...contactSections, 'unread'].includes(section)) {
      for (const other of firstWords) mailFrom.add(other);
    }
    if (section === 'responses') {
      for (const id of firstWords) untallied.add(id);
    }
    for (const other of section === 'blocked' ? keys : []) {
      for (const id of postsAnsweredBy(store.keys(hidden('responses')), other)) untallied.add(id);
    }
    if (['following', 'chat', ...contactSections].includes(section)) trees.match();
    for (const [each, triggers] of tasks) if (isTriggered(triggers, place, user)) each.wake();
  }

  onAbort(signal, store.changed.on(onStoreChange));
  trees.ownRead.on(() => {
    for (const each of tasks.keys()) each.wake();
  });
  trees.sharedRead.on((contact) => {
    for (const set of [mailFrom, mailTo]) set.add(contact);
    for (const each of [requestsTask, collectTask, resendTask]) each.wake();
  });
  heartbeat.detached.on(() => inbox.wentOffline());
  onAbort(signal, () => void inbox.close().catch((error: unknown) => heartbeat.reportBug(error)));
  globalThis.document?.addEventListener(
    'visibilitychange',
    () => document.hidden || answerTask.wake(),
    { signal },
  );
  trees.match();
  await heartbeat.start(peer);
}

/** Does the job for each item, and takes it out. An item whose job gives `true` is done again later. */
async function drain(
  items: Set<string>,
  job: (item: string) => Promise<boolean | void>,
): Promise<number> {
  for (const item of Array.from(items)) {
    items.delete(item);
    const isUnfinished = await job(item).catch((error: unknown) => {
      items.add(item);
      throw error;
    });
    if (isUnfinished) items.add(item);
  }
  return items.size > 0 ? limits.pollInterval : Infinity;
}

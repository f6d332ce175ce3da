// `social.push`: this device's subscription at a host, and the ticket that the user publishes for it.
import { checkOptions, checkString, invalid } from '../../api/arguments.js';
import type { UserId } from '../../api/basics.js';
import { hasCode, VoileError } from '../../api/errors.js';
import { Scope } from '../../common/abort.js';
import type { Push } from '../api.js';
import { signalIn } from '../checks.js';
import { isRecent } from '../clock.js';
import { ownerOf, type Context } from '../context.js';
import { limits } from '../limits.js';
import { hashText, parsed } from '../schema.js';
import type { Edit } from '../store/edit.js';
import { hidden, local, published, sharedTree, type PushRow } from '../store/places.js';
import { stampOf } from '../store/stamp.js';
import { callHost, randomSecret } from './call-host.js';
import { browserSubscription, senderKeyOf, ticketOf } from './calls.js';

export function pushOf(context: Context): Push {
  const { peer, store } = context;
  async function within(
    given: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const scope = new Scope(context.signal, given);
    await work(scope.signal).finally(() => scope.release());
  }
  return {
    async subscribe(target, options) {
      const given = checkOptions('target', target, ['host', 'subscription']);
      const host = checkString('host', given.host);
      if (!parsed(hashText, host)) throw invalid('host', "expected a host's peer ID");
      const subscription = parsed(browserSubscription, given.subscription);
      if (!subscription) {
        throw invalid('subscription', 'expected what PushSubscription.toJSON gives');
      }
      const secret = await randomSecret(peer);
      const ticket = await ticketOf(peer, secret);
      await within(signalIn(options), async (signal) => {
        const row = await register(context, ticket, { host, secret, subscription }, signal);
        await store.edit(async (edit) => {
          await endAll(context, edit);
          await edit.put(local.push, ticket, row);
          await publish(context, edit, ticket, row);
        });
      });
    },

    async unsubscribe(options) {
      const given = signalIn(options);
      await store.edit((edit) => endAll(context, edit));
      await within(given, (signal) => withdrawEnded(context, signal));
    },

    async current() {
      const [, row] = (await store.rows(local.push)).find(([, each]) => each.subscription) ?? [];
      return row && { host: row.host, endpoint: row.subscription!.endpoint };
    },
  };
}

/** Renews the subscription, tells its host who is blocked, and withdraws those that have ended. */
export async function maintainPush(context: Context): Promise<number> {
  const { store, now, signal } = context;
  await withdrawEnded(context, signal);
  for (const [ticket, before] of await store.rows(local.push)) {
    if (!before.subscription) continue;
    const isCurrent =
      isRecent(before.renewed ?? 0, limits.push.renewal, now()) &&
      before.muted === stampOf(mutedUsers(context));
    const row = isCurrent ? before : await register(context, ticket, before, signal);
    await store.edit(async (edit) => {
      if (!(await edit.get(local.push, ticket))?.subscription) {
        // It was ended meanwhile, and this renewal may have come after its withdrawal.
        await edit.put(local.push, ticket, { host: row.host, secret: row.secret });
        return;
      }
      await edit.put(local.push, ticket, row);
      await publish(context, edit, ticket, row);
    });
  }
  return store.keys(local.push).length > 0 ? limits.pollInterval : Infinity;
}

function mutedUsers({ store }: Context): UserId[] {
  return store.keys(hidden('blocked')).slice(0, limits.push.muted);
}

async function register(
  context: Context,
  ticket: string,
  row: PushRow,
  signal: AbortSignal,
): Promise<PushRow> {
  const { peer, store, now } = context;
  const users = mutedUsers(context);
  const muted: string[] = [];
  for (const other of users) {
    const tree = await ownerOf(context, sharedTree(other)).catch((error: unknown) => {
      // An ID that holds no key can be blocked, and can send nothing.
      if (!hasCode(error, 'invalid-argument')) throw error;
    });
    if (!tree) continue;
    // Deriving a tree's user logs the peer in, and it must not go on refreshing that tree.
    if (store.has(hidden('blocked'), other)) await peer.users.logout(tree);
    muted.push(await senderKeyOf(peer, ticket, tree));
  }
  const request = { subscribe: row.secret, subscription: row.subscription!, muted: muted.sort() };
  await callHost(peer, row.host, { version: 1, ...request }, signal);
  return { ...row, renewed: now(), muted: stampOf(users) };
}

/** Publishes a ticket. Beyond the most that senders use, those of devices long away make room. */
async function publish(
  { user, now }: Context,
  edit: Edit,
  ticket: string,
  { host }: PushRow,
): Promise<void> {
  const place = published(user, 'push');
  // The time is coarse, since anyone with the user's ID can read it.
  const time = now() - (now() % limits.push.timeStep);
  await edit.write(place, ticket, { host, time });
  const others: [string, number][] = [];
  for (const key of await edit.keys(place)) {
    if (key !== ticket) others.push([key, (await edit.get(place, key))!.time]);
  }
  others.sort(([, left], [, right]) => right - left);
  for (const [key] of others.slice(limits.push.devices - 1)) {
    await edit.write(place, key, undefined);
  }
}

async function endAll({ user }: Context, edit: Edit): Promise<void> {
  for (const ticket of await edit.keys(local.push)) {
    const { host, secret } = (await edit.get(local.push, ticket))!;
    await edit.put(local.push, ticket, { host, secret });
    await edit.write(published(user, 'push'), ticket, undefined);
  }
}

/** A host that cannot be told is tried again later, a few times. It forgets by itself in the end. */
async function withdrawEnded({ peer, store }: Context, signal: AbortSignal): Promise<void> {
  for (const [ticket, row] of await store.rows(local.push)) {
    if (row.subscription) continue;
    const { host, secret, tries = 0 } = row;
    const isDone = await callHost(peer, host, { version: 1, unsubscribe: secret }, signal).then(
      () => true,
      (error: unknown) => {
        if (signal.aborted || !(error instanceof VoileError)) throw error;
        return tries + 1 >= limits.push.unsubscribeTries;
      },
    );
    const next = isDone ? undefined : { ...row, tries: tries + 1 };
    await store.edit((edit) => edit.put(local.push, ticket, next));
  }
}

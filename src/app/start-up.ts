// Starts the app's peer, and finds or makes its user.
import { createPeer, VoileError, type Peer, type UserId } from 'voile';
import { createSocial, type Social } from 'voile/social';

export interface Context {
  peer: Peer;
  social: Social;
  user: UserId;
  /** Small things that the page keeps across reloads. A guest's keeps nothing. */
  memory: Pick<Storage, 'getItem' | 'setItem'>;
  /** The same, for this tab alone. */
  tabMemory: Context['memory'];
  notice?: string;
}

export async function startUp(): Promise<Context> {
  const bootstrap = await loadBootstrap();
  try {
    return await contextOf(
      await createPeer({ bootstrap, storage: 'voile' }),
      localStorage,
      sessionStorage,
    );
  } catch (error) {
    if (!(error instanceof VoileError && error.code === 'storage-failed')) throw error;
    const guest = await createPeer({ bootstrap, storage: ':memory:' });
    const notice =
      'This browser gives Voile no storage, so this tab is a guest: a separate user, forgotten when the tab closes.';
    const nothing = { getItem: () => null, setItem() {} };
    return { ...(await contextOf(guest, nothing, nothing)), notice };
  }
}

async function contextOf(
  peer: Peer,
  memory: Context['memory'],
  tabMemory: Context['memory'],
): Promise<Context> {
  const find = async (): Promise<UserId> => (await peer.users.list())[0] ?? peer.users.create();
  // Two tabs that open at once must not each make a user.
  const user = await navigator.locks.request('first user', find);
  return { peer, social: await createSocial(peer), user, memory, tabMemory };
}

/** With no list, the peer still has the relays that it met before, and its own data. */
async function loadBootstrap(): Promise<string[]> {
  try {
    const response = await fetch('./bootstrap.json', { signal: AbortSignal.timeout(5000) });
    return ((await response.json()) as { bootstrap: string[] }).bootstrap;
  } catch {
    return [];
  }
}

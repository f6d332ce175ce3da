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

const guestReasons: Partial<Record<VoileError['code'], string>> = {
  'storage-in-use': 'Voile is open in another tab',
  'storage-failed': 'This browser gives Voile no storage',
};

export async function startUp(): Promise<Context> {
  const bootstrap = await loadBootstrap();
  try {
    return await contextOf(
      await createPeer({ bootstrap, storage: 'voile' }),
      localStorage,
      sessionStorage,
    );
  } catch (error) {
    const reason = error instanceof VoileError && guestReasons[error.code];
    if (!reason) throw error;
    const guest = await createPeer({ bootstrap, storage: ':memory:' });
    const notice = `${reason}, so this tab is a guest: a separate user, forgotten when the tab closes.`;
    const nothing = { getItem: () => null, setItem() {} };
    return { ...(await contextOf(guest, nothing, nothing)), notice };
  }
}

async function contextOf(
  peer: Peer,
  memory: Context['memory'],
  tabMemory: Context['memory'],
): Promise<Context> {
  const user = (await peer.users.list())[0] ?? (await peer.users.create());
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

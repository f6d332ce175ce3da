// Tabs that share a peer share its tables. Each tells the others what it has written, and one of
// them does the work in the background. Outside a browser there is only one.
import { hex } from '@scure/base';
import type { Peer } from '../../api/peer.js';
import { onAbort, Scope } from '../../common/abort.js';
import type { Changed } from './edit.js';
import { local } from './places.js';
import type { Store } from './store.js';

/** Gives the function that runs `lead` whenever this tab is the one, until the signal it passes fires. */
export async function joinTabs(
  peer: Peer,
  store: Store,
  signal: AbortSignal,
): Promise<(lead: (signal: AbortSignal) => void) => void> {
  if (typeof document === 'undefined' || !globalThis.navigator?.locks) {
    return (lead) => lead(signal);
  }
  // Any script on the origin can list the locks, so theirs does not name the user or the channel.
  const names = (await store.read(local.state, 'tabs')) ?? (await newNames(peer, store));
  const channel = new BroadcastChannel(`voile social ${names.slice(0, 32)}`);
  // It fails only if the peer has ended, which the program's next call shows.
  channel.onmessage = ({ data }) => void store.reload(data as Changed[]).catch(() => {});
  const stop = store.written.on((changes) => channel.postMessage(changes));
  onAbort(signal, () => {
    stop();
    channel.close();
  });
  return (lead) => compete(`voile social ${names.slice(32)}`, lead, signal);
}

async function newNames({ crypto }: Peer, store: Store): Promise<string> {
  const random = hex.encode(await crypto.randomBytes(32));
  return store.edit(async (edit) => {
    const known = await edit.get(local.state, 'tabs');
    if (!known) await edit.put(local.state, 'tabs', random);
    return known ?? random;
  });
}

function compete(name: string, lead: (signal: AbortSignal) => void, signal: AbortSignal): void {
  let turn: Scope;
  const queue = (): void => {
    turn?.abort();
    const { signal: ended } = (turn = new Scope(signal));
    const hold = (): Promise<void> =>
      new Promise((resolve) => {
        if (!ended.aborted) lead(ended);
        onAbort(ended, resolve);
      });
    // It fails only when the turn is given up.
    navigator.locks.request(name, { signal: ended }, hold).catch(() => {});
  };
  // A frozen tab would hold up the others.
  document.addEventListener('freeze', () => turn.abort(), { signal });
  document.addEventListener('resume', queue, { signal });
  queue();
}

// The peer of a tree of components, and the one hook on which the others are built.
import {
  createContext,
  createElement,
  useContext,
  useMemo,
  useSyncExternalStore,
  type ReactElement,
  type ReactNode,
} from 'react';
import { VoileError } from '../api/errors.js';
import type { Peer, PeerOptions } from '../api/peer.js';
import { livePeer } from '../live/peer.js';
import { live, loading } from '../live/subscription.js';
import type { Live, LiveState } from '../live/types.js';

const PeerContext = createContext<LiveState<Peer> | undefined>(undefined);

export interface PeerProviderProps {
  /** As for `createPeer`. They are compared by content, and a change starts another peer. */
  options?: PeerOptions;
  /** A peer of your own, in place of `options`. The provider does not close it. */
  peer?: Peer;
  children?: ReactNode;
}

/**
 * Starts a peer when it is mounted in a browser, and closes it when it is unmounted. Its children
 * are rendered at once, on a server too.
 */
export function PeerProvider({ options, peer, children }: PeerProviderProps): ReactElement {
  const source = useMemo(
    () => (peer ? live<Peer>(({ show }) => show(peer)) : livePeer(options)),
    [peer, JSON.stringify(options)],
  );
  return createElement(PeerContext.Provider, { value: useCurrent(source) }, children);
}

/** The provider's peer, or `undefined` until it has started. `useStatus` tells if it cannot. */
export function usePeer(): Peer | undefined {
  return useProvided().value;
}

/**
 * Subscribes to what `make` gives for the provider's peer. `make` is called again when the peer
 * changes, or the content of `inputs`.
 */
export function useLive<T>(
  make: (peer: Peer | undefined) => Live<T>,
  inputs: unknown[],
): LiveState<T> {
  const provided = useProvided();
  const peer = provided.value;
  const state = useCurrent(useMemo(() => make(peer), [peer, JSON.stringify(inputs)]));
  return provided.error ? (provided as LiveState<never>) : state;
}

function useProvided(): LiveState<Peer> {
  const provided = useContext(PeerContext);
  if (provided) return provided;
  throw new VoileError('invalid-argument', "Voile's hooks need a <PeerProvider> above them");
}

export function useCurrent<T>(source: Live<T>): LiveState<T> {
  return useSyncExternalStore(
    source.subscribe,
    () => source.current,
    () => loading,
  );
}

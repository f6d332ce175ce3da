// What every screen can use: the device's peer and, once there is a user, their social data.
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Peer, PeerOptions, UserId } from 'voile';
import type { Mirrors, Social } from 'voile/social';
import type { Site } from './start/device-settings.js';
import type { SharedState } from './shared-state.js';

export interface Device {
  peer: Peer;
  mirrors: Promise<Mirrors>;
  /** Lets the peer join the network, if it has been waiting for that. */
  join: () => void;
  joined: Promise<void>;
  /** The relays that the person or the site has named. */
  relays: string[];
  site: Site;
  /** What the peer was started with. */
  options: PeerOptions;
  /** The browser gives no storage, so all is forgotten with the tab. */
  hasNoStorage: boolean;
  hasPassword: SharedState<boolean>;
}

export interface Session {
  social: Social;
  /** Without a user, it offers to make or restore one. */
  switchTo: (user: UserId | undefined) => void;
}

export const DeviceContext = createContext<Device>(undefined as never);
export const SessionContext = createContext<Session>(undefined as never);

export function useDevice(): Device {
  return useContext(DeviceContext);
}

export function useSession(): Session {
  return useContext(SessionContext);
}

export function useSocial(): Social {
  return useSession().social;
}

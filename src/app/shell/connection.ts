import type { Status } from 'voile';
import { useDevice, type Device } from '../context.js';
import { useLoad, useSubscription } from '../hooks.js';
import { explain } from '../words.js';

export interface Connection {
  status?: Status;
  look: 'ready' | 'seen' | 'pending' | 'offline';
  text: string;
  /** What that means, if it needs saying. */
  detail?: string;
}

function describe({ state, ready, problem, relays, anonymity }: Status): Connection {
  if (ready && anonymity === 'one-operator') {
    return { look: 'seen', text: 'Connected. One operator can see who talks to whom' };
  }
  if (ready) {
    return {
      look: 'ready',
      text: relays < 3 ? 'Connected through other people' : 'Connected privately',
    };
  }
  if (state === 'offline') {
    return {
      look: 'offline',
      text: 'Offline',
      detail:
        'You are offline. You can read what is here, and what you write is sent when you are back.',
    };
  }
  if (!problem || state === 'detached') return { look: 'pending', text: 'Connecting…' };
  return {
    look: 'offline',
    text: 'Too few relays',
    detail:
      'There are too few relays to hide who you are, so nothing is sent. Voile keeps looking.',
  };
}

/** Whether an operator can see who talks to whom, or will once the device is connected. */
export function hasOneOperator({ options, site }: Device, status: Status | undefined): boolean {
  if (status && status.anonymity !== 'none') return status.anonymity === 'one-operator';
  return !!site.host && !!options.bootstrap?.includes(site.host) && site.relays.length < 3;
}

export function useConnection(): Connection {
  const { peer } = useDevice();
  const { value: status, error, reload } = useLoad(() => peer.status(), []);
  useSubscription(() => peer.events.on('attachment', reload), []);
  useSubscription(() => peer.events.on('network', reload), []);
  if (error) return { look: 'offline', text: 'Stopped', detail: explain(error) };
  return status ? { ...describe(status), status } : { look: 'pending', text: 'Connecting…' };
}

// The key of a private network, which reaches a device in an invite.
import { createPeer, VoileError } from 'voile';
import { deviceSettings, peerOptions, type Site } from './device-settings.js';

/** The site's network is private, and the device has no key to it. */
export class KeyNeeded extends Error {
  /** Whether the link that opened the app had a key, which did not work. */
  readonly wasRefused: boolean;

  constructor(wasRefused: boolean) {
    super('This network is private');
    this.wasRefused = wasRefused;
  }
}

export const keyRefused =
  'That link does not get you in. It may be old or for another network, or you may be offline.';

/** Whether the site's relays take a key. One that anybody can put in a link is tried before it is kept. */
export async function isRightKey(site: Site, networkKey: string): Promise<boolean> {
  const { bootstrap, exclude } = peerOptions({ ...deviceSettings(), relays: [] }, site);
  const options = { bootstrap, exclude, networkKey, storage: ':memory:', webrtc: false };
  const trial = await createPeer({ ...options, log: 'silent' }).catch((error: unknown) => {
    if (error instanceof VoileError && error.code === 'invalid-argument') return undefined;
    throw error;
  });
  if (!trial) return false;
  try {
    return await new Promise<boolean>((resolve, reject) => {
      const settle = ({ state }: { state: string }): void => {
        if (state !== 'attaching') resolve(state === 'attached');
      };
      trial.events
        .on('attachment', settle)
        .then(() => trial.status())
        .then(settle, reject);
    });
  } finally {
    await trial.close();
  }
}

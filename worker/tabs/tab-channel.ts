// The tab channel between the host and a guest's worker. It is a broadcast channel whose name comes
// from the device key, so a tab that lacks the storage's password can neither call nor listen. The
// guest holds a Web Lock under the channel's ID, whose release tells the host that the guest has
// gone.
import { expose, wrap, type Endpoint } from 'comlink';
import { VoileError } from '../../src/api/errors.js';
import { toHex, utf8 } from '../../src/core/base/crypto/bytes.js';
import { deriveKey } from '../../src/core/base/crypto/vld0.js';
import { abortable, onAbort, Scope } from '../../src/common/abort.js';
import { hostUrlsIn } from '../../src/core/net/routing/bootstrap.js';
import type { Settings } from '../../src/core/peer/settings.js';
import {
  forwardingTo,
  onFreed,
  type CallerApi,
  type CallsApi,
  type PageResumeState,
} from '../../src/hosts/page/boundary.js';
import type { Connection } from '../dispatcher.js';
import type { Host } from '../host.js';
import { holdLockUntil } from '../locks.js';

interface GuestApi extends CallerApi {
  /**
   * Gives the guest the host's options, to compare with its own. `undefined` means that the host
   * has no room for another tab.
   */
  welcome(terms: PrivacyOptions | undefined): Promise<void>;
}

interface HostApi extends CallsApi {
  enter(resumeState: PageResumeState): Promise<void>;
  confirm(): Promise<void>;
}

type PrivacyOptions = Record<string, string | undefined>;

/**
 * The options on which privacy rests, which a guest must share with its host. Of `bootstrap` only
 * the hosts count, which decide what relays are accepted. A peer learns of other relays anyway.
 */
function privacyOptionsOf(settings: Settings): PrivacyOptions {
  const { safety, networkKey, webrtc, serve, quotas, files } = settings;
  // An empty list must match a host of a release that has no `exclude`.
  const exclude = settings.exclude.length > 0 ? settings.exclude : undefined;
  const hosts = hostUrlsIn(settings.bootstrap).sort();
  const bootstrap = hosts.length > 0 ? hosts : undefined;
  const hybridOnly = settings.hybridOnly || undefined;
  const terms = {
    safety,
    networkKey,
    webrtc,
    serve: [serve, quotas],
    files,
    exclude,
    bootstrap,
    hybridOnly,
  };
  return Object.fromEntries(
    Object.entries(terms).map(([name, value]) => [name, JSON.stringify(value)]),
  );
}

function connect<Other>(
  deviceKey: Uint8Array,
  channelId: string,
  own: object,
  signal: AbortSignal,
): Other {
  const channel = new BroadcastChannel(
    `voile ${toHex(deriveKey('tab line', deviceKey, utf8(channelId)))}`,
  );
  onAbort(signal, () => channel.close());
  const endpoint: Endpoint = {
    postMessage: (message) => signal.aborted || channel.postMessage(message),
    addEventListener: channel.addEventListener.bind(channel),
    removeEventListener: channel.removeEventListener.bind(channel),
  };
  expose(own, endpoint);
  return wrap(endpoint) as Other;
}

export interface Hosting {
  host: Host;
  settings: Settings;
  deviceKey: Uint8Array;
  signal: AbortSignal;
}

/** The host's end of a tab channel. Gives a signal that fires when the channel ends. */
export function serveTabChannel(
  { host, settings, deviceKey, signal }: Hosting,
  channelId: string,
  hasRoom: boolean,
): AbortSignal {
  const life = new Scope(signal);
  const api: Partial<HostApi> = {
    confirm: async () => {},
    enter: async (resumeState) =>
      void Object.assign(api, host.admit(guest, resumeState, life.signal)),
  };
  const guest = connect<GuestApi>(deviceKey, channelId, api, life.signal);
  onFreed(channelId, life.signal, () => life.abort());
  void guest.welcome(hasRoom ? privacyOptionsOf(settings) : undefined);
  if (!hasRoom) life.abort();
  return life.signal;
}

/** The guest's end of a tab channel. `requestJoin` tells the host the channel's ID. */
export async function joinTabChannel(
  { settings, deviceKey, signal }: Omit<Hosting, 'host'>,
  requestJoin: (channelId: string) => void,
  page: CallerApi,
  resumeState: PageResumeState,
): Promise<Connection> {
  const channelId = `voile line ${crypto.randomUUID()}`;
  await holdLockUntil(channelId, signal);
  let onWelcome!: (terms: PrivacyOptions | undefined) => void;
  const welcomed = new Promise<PrivacyOptions | undefined>((resolve) => (onWelcome = resolve));
  const api: GuestApi = {
    welcome: async (terms) => onWelcome(terms),
    ...forwardingTo(page),
  };
  const host = connect<HostApi>(deviceKey, channelId, api, signal);
  requestJoin(channelId);
  const terms = await abortable(welcomed, signal);
  if (!terms) throw new VoileError('busy', 'Too many tabs share this storage: close some');
  for (const [name, own] of Object.entries(privacyOptionsOf(settings))) {
    if (terms[name] === own) continue;
    throw new VoileError(
      'storage-in-use',
      `The storage ${JSON.stringify(settings.storage)} is in use by a peer with another \`${name}\` option, perhaps in another tab. Give both the same, or another storage`,
    );
  }
  await abortable(host.enter(resumeState), signal);
  return { calls: host, confirm: () => host.confirm(), signal };
}

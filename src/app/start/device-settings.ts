// Settings that are needed before the peer starts, and so cannot lie in its encrypted storage.
import * as v from 'valibot';
import type { PeerOptions } from 'voile';
import { withoutId } from '../network/relays.js';

/** The peer takes 256 exclusions, among which the site's relays may be too. */
const [mostForgotten, mostExcluded] = [128, 256];

const megabytes = (usual: number): v.GenericSchema<unknown, number> =>
  v.fallback(v.pipe(v.number(), v.minValue(0)), usual);
const on = v.fallback(v.boolean(), true);

const schema = v.object({
  relays: v.fallback(v.array(v.string()), []),
  usesHostRelays: on,
  /** Relays never to dial, as `ADDRESS` or `ADDRESS#ID`. Other relays would name them again. */
  forgotten: v.fallback(v.array(v.string()), []),
  /** The key of the site's network, if that is private. */
  networkKey: v.fallback(v.string(), ''),
  hops: v.fallback(v.picklist([2, 3, 4]), 2),
  cover: v.fallback(v.boolean(), false),
  hybridOnly: v.fallback(v.boolean(), false),
  webrtc: on,
  serve: on,
  supply: on,
  /** In MB, or MB each second. 0 is no limit. */
  serveRate: megabytes(1),
  quota: megabytes(0),
  upload: megabytes(0),
  download: megabytes(0),
  theme: v.fallback(v.picklist(['system', 'light', 'dark']), 'system'),
});

export type DeviceSettings = v.InferOutput<typeof schema>;

/** The network of the site that serves the app. */
export interface Site {
  relays: string[];
  /** The site's URL, if it is a `voile host`. */
  host: string | undefined;
  needsKey: boolean;
}

/** Several copies of the app may share an origin, each under its own path. */
export const storageName = `voile ${new URL('.', location.href).pathname}`;

export function loadLocal(name: string): unknown {
  try {
    return JSON.parse(localStorage.getItem(`${storageName} ${name}`) ?? 'null');
  } catch {
    return null;
  }
}

export function saveLocal(name: string, value: unknown): void {
  localStorage.setItem(`${storageName} ${name}`, JSON.stringify(value));
}

export function deviceSettings(): DeviceSettings {
  return v.parse(schema, Object(loadLocal('settings 1')));
}

export function saveDeviceSettings(change: Partial<DeviceSettings>): void {
  saveLocal('settings 1', { ...deviceSettings(), ...change });
}

export function resetDeviceSettings(): void {
  saveLocal('settings 1', { networkKey: deviceSettings().networkKey });
}

function isAmong(list: readonly string[], address: string): boolean {
  return list.some((other) => withoutId(other) === withoutId(address));
}

/** The change that makes these the person's own relays. One that is taken off the list is forgotten. */
export function withOwnRelays(
  relays: string[],
  now = deviceSettings(),
): Pick<DeviceSettings, 'relays' | 'forgotten'> {
  const forgotten = [...now.forgotten, ...now.relays].filter((each) => !isAmong(relays, each));
  return { relays: [...new Set(relays)], forgotten: [...new Set(forgotten)].slice(-mostForgotten) };
}

/** The change that forgets a relay, wherever it came from. With its ID, it goes at all its addresses. */
export function withoutRelay(
  address: string,
  id: string | undefined,
): Pick<DeviceSettings, 'relays' | 'forgotten'> {
  const { relays, forgotten } = deviceSettings();
  const others = (list: string[]): string[] => list.filter((each) => !isAmong([address], each));
  const entry = id ? `${withoutId(address)}#${id}` : address;
  return { relays: others(relays), forgotten: [...others(forgotten), entry].slice(-mostForgotten) };
}

export function applyTheme(theme: DeviceSettings['theme']): void {
  document.documentElement.dataset.theme = theme;
}

export function givenRelays(
  { relays, usesHostRelays, forgotten }: DeviceSettings,
  site: Site,
): string[] {
  const fromSite = usesHostRelays ? site.relays.filter((each) => !isAmong(forgotten, each)) : [];
  return [...new Set([...relays, ...fromSite])];
}

/** Whether the device uses a host, whose clients take no other devices as hops or holders. */
export function usesHost({ relays, usesHostRelays }: DeviceSettings, site: Site): boolean {
  return (usesHostRelays && !!site.host) || relays.some((each) => each.startsWith('http'));
}

export function peerOptions(settings: DeviceSettings, site: Site): PeerOptions {
  const {
    relays,
    usesHostRelays,
    forgotten,
    networkKey,
    hops,
    cover,
    hybridOnly,
    webrtc,
    serve,
    supply,
    serveRate,
    quota,
    upload,
    download,
  } = settings;
  const bytes = (amount: number): number | undefined => Math.round(amount * 1e6) || undefined;
  const host = usesHostRelays ? site.host : undefined;
  // `exclude` takes only the addresses of relays.
  const exclude = [...forgotten, ...(usesHostRelays ? [] : site.relays)].filter(
    (each) => !isAmong(relays, each) && !/^(dns|https?):/.test(each),
  );
  return {
    bootstrap: host ? [...relays, host] : givenRelays(settings, site),
    exclude: exclude.slice(0, mostExcluded),
    networkKey: (usesHostRelays && site.needsKey && networkKey) || undefined,
    // A host that serves the app's code is trusted with more than who talks to whom. The default
    // number of hops is not named, so that a large network adds a third.
    safety: { hops: hops > 2 || cover ? hops : undefined, cover, oneOperator: !!host },
    hybridOnly,
    webrtc,
    serve: serve && webrtc && !usesHost(settings, site) && { bandwidth: bytes(serveRate) },
    files: { supply, quota: bytes(quota), upload: bytes(upload), download: bytes(download) },
  };
}

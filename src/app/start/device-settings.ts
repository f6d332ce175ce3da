// Settings that are needed before the peer starts, and so cannot lie in its encrypted storage.
import * as v from 'valibot';
import type { PeerOptions } from 'voile';

const megabytes = (usual: number): v.GenericSchema<unknown, number> =>
  v.fallback(v.pipe(v.number(), v.minValue(0)), usual);
const on = v.fallback(v.boolean(), true);

const schema = v.object({
  relays: v.fallback(v.array(v.string()), []),
  usesHostRelays: on,
  hops: v.fallback(v.picklist([2, 3, 4]), 2),
  cover: v.fallback(v.boolean(), false),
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
  saveLocal('settings 1', {});
}

export function applyTheme(theme: DeviceSettings['theme']): void {
  document.documentElement.dataset.theme = theme;
}

export function peerOptions(
  settings: DeviceSettings,
  hostRelays: string[],
): PeerOptions & { bootstrap: string[] } {
  const {
    relays,
    usesHostRelays,
    hops,
    cover,
    webrtc,
    serve,
    supply,
    serveRate,
    quota,
    upload,
    download,
  } = settings;
  const bytes = (amount: number): number | undefined => Math.round(amount * 1e6) || undefined;
  return {
    bootstrap: [...new Set([...relays, ...(usesHostRelays ? hostRelays : [])])],
    safety: { hops, cover },
    webrtc,
    serve: serve && webrtc && { bandwidth: bytes(serveRate) },
    files: { supply, quota: bytes(quota), upload: bytes(upload), download: bytes(download) },
  };
}

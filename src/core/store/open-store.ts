import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { keyBytes, suite } from '../crypto/ids.js';
import type { Store } from '../platform.js';
import { bytesOf, count, encode } from '../wire/cbor.js';
import { load } from './stored.js';

/** The version of the layout of keys and values, which docs/protocol.md describes. */
export const storeVersion = 1;

const stored = v.object({ suite: v.literal(suite), seed: bytesOf(keyBytes), starts: count });

/** The peer's secret key, and how many times it has started. */
export type PeerSecret = v.InferOutput<typeof stored>;

/** Comes before any write, so that a store of another version stays as it is. False for a new one. */
export async function checkVersion(store: Store): Promise<boolean> {
  const version = await load(store, 'meta/version', count);
  if (version !== undefined && version !== storeVersion) {
    throw new VoileError(
      'unsupported',
      `The storage has format ${version}, and this version of Voile reads format ${storeVersion}. ` +
        'Upgrade Voile; nothing was changed',
    );
  }
  return version !== undefined;
}

/** Counts this start. An empty store gets a new peer's key. */
export async function openStore(
  store: Store,
  random: (length: number) => Uint8Array,
): Promise<PeerSecret> {
  await checkVersion(store);
  const before = await load(store, 'meta/peer', stored);
  const secret: PeerSecret = {
    suite,
    seed: before?.seed ?? random(keyBytes),
    starts: (before?.starts ?? 0) + 1,
  };
  await store.write([
    ['meta/version', encode(storeVersion)],
    ['meta/peer', encode(secret)],
  ]);
  return secret;
}

// What is stored about the blocks under one root.
import * as v from 'valibot';
import { count } from '../../base/wire/cbor.js';
import { sizeOf } from './ranges.js';

const supplyTerms = v.object({
  hops: count,
  fresh: v.optional(v.boolean()),
  user: v.optional(v.string()),
});

/** What a person knows a file by. The size of a locked file is unknown without its password. */
const label = v.object({
  link: v.string(),
  name: v.string(),
  size: v.optional(count),
  isFolder: v.optional(v.boolean()),
});
export type Label = v.InferOutput<typeof label>;

/** Why a root is kept, and what is done for it. */
const retention = v.object({
  /** A root that is not pinned is a cache, and may be evicted. */
  pinned: v.optional(v.boolean()),
  /**
   * Set if the root is announced and served: through how many hops, whether on a path of its own,
   * and the label of the user on whose paths otherwise.
   */
  supply: v.optional(supplyTerms),
  label: v.optional(label),
  /** How many replicas this peer maintains. With 0 it only renews those that exist. */
  replicas: v.optional(count),
  /** For a large value: its tree, its entry's address there, and whether this device wrote it. */
  tree: v.optional(v.string()),
  address: v.optional(v.string()),
  written: v.optional(v.boolean()),
  /** The hash, in hex, of the token that withdraws its replicas. */
  withdrawal: v.optional(v.string()),
  /** For a file that this peer shares: that token, and when the sharing ends or has ended. */
  token: v.optional(v.string()),
  expires: v.optional(count),
  /**
   * For a root that is held for others: until when, how many replicas there are to be, and the
   * claims on it, if there are several. See `lease.ts`.
   */
  lease: v.optional(
    v.object({
      until: count,
      copies: count,
      claims: v.optional(v.array(v.tuple([v.string(), count]))),
    }),
  ),
});
export type Retention = v.InferOutput<typeof retention>;

export const storedRootInfo = v.object({
  /** The random name of the folder that holds the blocks. */
  name: v.string(),
  /** The root's retention. Stores on disk have it under this key. */
  care: retention,
  extent: v.object({ blocks: count, cost: count }),
  /**
   * The blocks that are here, as ranges of their numbers in the Merkle tree. `bytes` is what they
   * count against the quota.
   */
  places: v.array(v.tuple([count, count])),
  bytes: count,
  /** The sequence number of the last supplier record. */
  sequence: count,
  usedAt: count,
});
export type RootInfo = v.InferOutput<typeof storedRootInfo>;

/** The retention of a root that is left to the cache. Its replicas can still be withdrawn. */
export function asCache({ label, token, expires }: Retention): Retention {
  return { label, token, expires };
}

export function isComplete({ places, extent }: RootInfo): boolean {
  return sizeOf(places) === extent.blocks;
}

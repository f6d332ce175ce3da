// Builds the parts for blocks and files.
import type { NetworkParts } from './assemble-network.js';
import type { PeerParts } from './assemble-peers.js';
import { Blocks } from '../storage/blocks/blocks.js';
import type { ReplicaHolder } from '../storage/blocks/replica-holder.js';
import { Replicas } from '../storage/blocks/replicas.js';
import { serveBlocks } from '../storage/blocks/serve-blocks.js';
import { BlockStore } from '../storage/blocks/block-store.js';
import { holdSupplierRecords } from '../storage/blocks/supplier-records.js';
import { BlockAnnouncer, withdraw } from '../storage/blocks/announcer.js';
import { Throttle } from '../storage/blocks/throttle.js';
import type { Refusals } from '../storage/refusals.js';
import { Adding } from '../data/files/adding.js';
import { Files } from '../data/files/files.js';
import { Passwords } from '../data/files/passwords.js';
import { limits } from '../base/limits.js';
import type { Platform } from '../base/platform.js';
import { inMemory, type Settings } from './settings.js';
import { ignoreRefusal } from '../base/store/removal.js';

export interface FileParts {
  blockStore: BlockStore;
  /**
   * The blocks that a relay holds for others. They have their own store, so that no answer reveals
   * what the peer has read.
   */
  replicaStore: BlockStore;
  replicaHolder: ReplicaHolder | undefined;
  refusals: Refusals | undefined;
  supply: BlockAnnouncer;
  replicas: Replicas;
  blocks: Blocks;
  adding: Adding;
  files: Files;
  readFolder: Platform['readFolder'];
  suppliesFetched: boolean;
}

export async function assembleFiles(
  { store, zstd, readFolder }: Platform,
  { files: given, quotas, storage, safety }: Settings,
  below: NetworkParts & PeerParts,
): Promise<FileParts> {
  const { runtime, self, handlers, relay } = below;
  const isInMemory = storage === inMemory;
  const { cacheBytes, memoryCacheBytes } = limits.blocks;
  const blockStore = new BlockStore(runtime, store, '', {
    quota: given.quota,
    cacheBytes,
    mostCacheBytes: isInMemory ? memoryCacheBytes : Infinity,
  });
  const { heldBytes, memoryHeldBytes } = limits.replicas;
  const quota = quotas.replicaBytes ?? (isInMemory ? memoryHeldBytes : heldBytes);
  const replicaStore = new BlockStore(runtime, store, 'replica/', {
    quota,
    cacheBytes: quota,
    mostCacheBytes: quota,
  });
  await blockStore.restore();
  // What was only read must not be announced in a way that the peer's settings now rule out.
  const ruledOut = blockStore.roots(
    ({ supply, pinned }) => supply && !pinned && (!given.supply || supply.hops < safety.hops),
  );
  await withdraw(blockStore, ruledOut).catch(ignoreRefusal);
  // If a full store could not save the withdrawal, it still applies in memory until the peer
  // closes.
  for (const root of ruledOut) blockStore.retentionOf(root).supply = undefined;
  if (self.isRelay) await replicaStore.restore();

  below.heldBytes.push(() => replicaStore.bytes);

  const supply = new BlockAnnouncer(runtime, { ...below, blockStore });
  const supplies = [supply];
  let replicaHolder: ReplicaHolder | undefined;
  let refusals: Refusals | undefined;
  if (relay) {
    refusals = new relay.Refusals(store);
    const withdrawals = new relay.Withdrawals(store);
    for (const part of [refusals, withdrawals]) await part.restore();
    const held = { ...below, blockStore: replicaStore };
    const replicaAnnouncer = new BlockAnnouncer(runtime, held);
    supplies.unshift(replicaAnnouncer);
    const parts = { ...held, supply: replicaAnnouncer, refusals, withdrawals };
    const holder = new relay.ReplicaHolder(runtime, { ...parts, longestTerm: quotas.term });
    new Replicas(runtime, { ...parts, onWithdrawn: holder.withdraw.bind(holder) }).start();
    replicaHolder = holder;
  }
  serveBlocks(handlers, supplies, new Throttle(runtime, given.upload), runtime.primitives);
  if (self.serves) {
    const records = holdSupplierRecords(
      runtime,
      { ...below, supplies, replicaHolder, refusals },
      quotas.storageBytes,
    );
    if (relay) below.lastSaves.push(await relay.restoreSuppliers(runtime, store, records));
  }

  const replicas = new Replicas(runtime, { ...below, blockStore, supply });
  replicas.start();
  const throttle = new Throttle(runtime, given.download);
  const blocks = new Blocks(runtime, { ...below, blockStore, supply, replicas, throttle });
  const parts = { blocks, blockStore, passwords: new Passwords(runtime), zstd };
  return {
    blockStore,
    replicaStore,
    replicaHolder,
    refusals,
    supply,
    replicas,
    blocks,
    adding: new Adding(runtime, parts),
    files: new Files(runtime, parts),
    readFolder,
    suppliesFetched: given.supply,
  };
}

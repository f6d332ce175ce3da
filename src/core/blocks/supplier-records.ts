// A holder's side of `supply_block` and `find_block`. Records expire by the holder's own clock.
import type { BlockId, Id } from '../crypto/ids.js';
import { limits } from '../limits.js';
import { refusal, type Handlers } from '../link/handlers.js';
import { keyOf } from '../routing/distance.js';
import type { Kademlia } from '../routing/kademlia.js';
import { Recent } from '../runtime/recent.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Shelves } from './shelves.js';
import { decodeSupplier, isAuthenticSupplier } from './supplier.js';

const { supplierLife, suppliersPerBlock, supplierRecordBytes, supplierRecordShare } = limits.blocks;

interface Held {
  signer: Id;
  sequence: number;
  signed: Uint8Array;
  expires: number;
}

export function holdSupplierRecords(
  runtime: Runtime,
  handlers: Handlers,
  kademlia: Kademlia,
  shelves: Shelves,
  storageBytes: number,
): void {
  const records = new Recent<BlockId, Held[]>(
    Math.min(supplierRecordBytes, storageBytes * supplierRecordShare),
  );
  const current = (root: BlockId): Held[] =>
    (records.get(root) ?? []).filter(({ expires }) => expires > runtime.now());

  handlers.onCall('supply_block', ({ supplier: signed }) => {
    const supplier = decodeSupplier(signed);
    if (!supplier || !isAuthenticSupplier(runtime.primitives, supplier)) {
      runtime.dropped++;
      throw refusal('bad-data');
    }
    const { root, signer, sequence } = supplier;
    const before = current(root);
    if (before.some((held) => held.signer === signer && held.sequence > sequence)) return {};
    const held = [
      { signer, sequence, signed, expires: runtime.now() + supplierLife },
      ...before.filter((other) => other.signer !== signer),
    ].slice(0, suppliersPerBlock);
    const bytes = held.reduce((sum, record) => sum + record.signed.length, 0);
    records.set(root, held, bytes);
    return {};
  });

  handlers.onCall('find_block', async ({ id }) => ({
    closer: kademlia.closer(keyOf(id)),
    suppliers: current(id).map(({ signed }) => signed),
    // A block that is cached, or supplied through a route, must not be tied to this peer.
    block: shelves.terms(id)?.hops === 0 ? await shelves.get(id, id) : undefined,
  }));
}

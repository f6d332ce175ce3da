// A holder's side of `supply_block`, `find_block` and `find_replica`. Records expire by the
// holder's own clock.
import type { BlockId, Id } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { refusal, type Handlers } from '../../net/link/handlers.js';
import { keyOf } from '../../net/routing/distance.js';
import type { Kademlia } from '../../net/routing/kademlia.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { isRelay } from '../../base/wire/dial-info.js';
import type { Refusals } from '../refusals.js';
import type { ReplicaHolder } from './replica-holder.js';
import { decodeSupplier, isAuthenticSupplier, type Supplier } from './supplier.js';
import type { BlockAnnouncer } from './announcer.js';

const { supplierLife, suppliersPerBlock, supplierRecordBytes, supplierRecordShare } = limits.blocks;

interface Held {
  signer: Id;
  sequence: number;
  signed: Uint8Array;
  expires: number;
  atRelay: boolean;
}

/** A record's `life` is the time that it has left. */
export interface SupplierRecords {
  add(supplier: Supplier, life: number): void;
  all(): [signed: Uint8Array, life: number][];
}

export interface SupplierRecordParts {
  handlers: Handlers;
  kademlia: Kademlia;
  supplies: BlockAnnouncer[];
  /** Only a relay has these two. */
  replicaHolder: ReplicaHolder | undefined;
  refusals: Refusals | undefined;
}

export function holdSupplierRecords(
  runtime: Runtime,
  { handlers, kademlia, supplies, replicaHolder, refusals }: SupplierRecordParts,
  storageBytes: number,
): SupplierRecords {
  const records = new Recent<BlockId, Held[]>(
    Math.min(
      supplierRecordBytes,
      Math.max(limits.blocks.leastSupplierRecordBytes, storageBytes * supplierRecordShare),
    ),
  );
  const current = (root: BlockId): Held[] =>
    refusals?.has(root)
      ? []
      : (records.get(root) ?? []).filter(({ expires }) => expires > runtime.now());

  const add: SupplierRecords['add'] = (supplier, life) => {
    const { root, signer, sequence, destination, signed } = supplier;
    const before = current(root);
    if (before.some((held) => held.signer === signer && held.sequence > sequence)) return;
    const atRelay = 'peer' in destination && isRelay(destination.peer);
    const record = { signer, sequence, signed, expires: runtime.now() + life, atRelay };
    const place = before.findIndex((other) => other.signer === signer);
    const held = place < 0 ? [...before, record] : before.with(place, record);
    // The oldest and the newest stay, so that readers who come and go do not push out the owner.
    if (held.length > suppliersPerBlock) held.splice(suppliersPerBlock / 2, 1);
    const bytes = held.reduce((sum, each) => sum + each.signed.length, 0);
    records.set(root, held, bytes);
  };

  handlers.onCall('supply_block', ({ supplier: signed }) => {
    const supplier = decodeSupplier(signed);
    if (!supplier || !isAuthenticSupplier(runtime.primitives, supplier)) {
      runtime.dropped++;
      throw refusal('bad-data');
    }
    if (refusals?.has(supplier.root)) throw refusal('not-authorized');
    add(supplier, supplierLife);
    return {};
  });

  handlers.onCall('find_replica', ({ root, brief }) => ({
    closer: kademlia.closer(keyOf(root), brief),
    left: replicaHolder?.leftOf(root),
    withdrawn: replicaHolder?.withdrawnOf(root),
  }));

  handlers.onCall('find_block', async ({ id, brief }, { session }) => {
    const held = current(id);
    const suppliers = held.map(({ signed }) => signed);
    if (held.length > 0 && held.filter(({ atRelay }) => atRelay).length < limits.popular.relays) {
      replicaHolder?.asked(id, session, suppliers);
    }
    // A block that is cached, or supplied through a route, must not be tied to this peer.
    const open = supplies.find((supply) => supply.serves(id));
    const own = open?.recordOf(id);
    return {
      closer: kademlia.closer(keyOf(id), brief),
      suppliers: own ? [own, ...suppliers].slice(0, suppliersPerBlock) : suppliers,
      block: await open?.get(id, id),
    };
  });

  return {
    add,
    all: () =>
      records
        .values()
        .flat()
        .map(({ signed, expires }) => [signed, expires - runtime.now()]),
  };
}

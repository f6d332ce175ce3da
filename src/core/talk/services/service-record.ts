// A service's record: a tree under the blinded key, with one entry for each peer that serves the
// address. Such a peer is an instance. Its route has a random key, for which the entry's signature
// vouches, so no hop and no holder ever sees the address.
import * as v from 'valibot';
import { toHex } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { bytesOf, count, decode, idOf } from '../../base/wire/cbor.js';
import { routeBlob } from '../../base/wire/structures.js';
import { Tree } from '../../data/kv/tree.js';
import type { HolderClient } from '../../net/onion/holder-client.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { writeRouteEntry, type RouteRecordParts } from '../calls/route-record.js';
import type { ServiceKeys, ServiceSecrets } from './address.js';

const slotCount = limits.services.instances;

export const instance = v.object({
  /** Stays the same when the peer restarts, so that it replaces its earlier entry. */
  tag: bytesOf(16),
  /** New at each `listen`. It is the route's key, if there is a route. */
  key: idOf<'key'>(),
  /** The instance's wall clock when it wrote this. */
  seen: v.pipe(count, v.maxValue(8.64e15)),
  /** An instance that has stopped has neither of these. `peer` is for one that opted out of routes. */
  route: v.optional(routeBlob),
  peer: v.optional(idOf<'peer'>()),
});
export type Instance = v.InferOutput<typeof instance>;

export function isServing({ route, peer }: Instance): boolean {
  return !!(route ?? peer);
}

export function isSamePeer(left: Instance, right: Instance): boolean {
  return toHex(left.tag) === toHex(right.tag);
}

export interface ServiceRecordParts extends RouteRecordParts {
  holders: HolderClient;
}

export type Sources = 'firstHolder' | 'allHolders';

export class ServiceRecord {
  readonly #runtime: Runtime;
  readonly #parts: ServiceRecordParts;
  readonly #tree: Tree;

  constructor(runtime: Runtime, parts: ServiceRecordParts, keys: ServiceKeys) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#tree = new Tree(runtime, keys);
  }

  /**
   * Gives each instance once, with the one that was seen last in front. `firstHolder` takes the word
   * of the first holder that answers, which may be behind, and cannot forge an entry.
   */
  async read(context: OperationContext, from: Sources = 'allHolders'): Promise<Instance[]> {
    const { reader, holders } = this.#parts;
    const { record } = this.#tree;
    const selection = { record, key: '', below: true };
    await (from === 'allHolders'
      ? reader.sync(selection, context)
      : reader.pull(selection, context, (request) =>
          holders.ask(record.id, 'get_value', request, context, ({ digest }) => !!digest, 1),
        ));
    const all = [...(await this.#slots()).values()];
    return all
      .filter(({ key }, place) => all.findIndex((each) => each.key === key) === place)
      .sort((left, right) => right.seen - left.seen);
  }

  /** Writes to the peer's own slot, or else to a free one, or else over the oldest entry. */
  publish(
    { signer }: ServiceSecrets,
    fields: Omit<Instance, 'seen'>,
    context: OperationContext,
  ): Promise<void> {
    const compose = async (): Promise<[string[], Instance]> => {
      const own = { ...fields, seen: this.#parts.writer.time() };
      const slots = await this.#slots();
      // Peers start at different slots, so that two which publish at once rarely take the same.
      const order = Array.from(
        { length: slotCount },
        (_, at) => `${(own.tag[0]! + at) % slotCount}`,
      );
      const slot =
        order.find((name) => slots.has(name) && isSamePeer(slots.get(name)!, own)) ??
        order.find((name) => !slots.has(name)) ??
        order.sort((left, right) => slots.get(left)!.seen - slots.get(right)!.seen)[0]!;
      return [[slot], own];
    };
    return writeRouteEntry(this.#parts, signer, this.#tree, compose, context);
  }

  /** The instances in this device's copy, by the names of their slots, newest entry first. */
  async #slots(): Promise<Map<string, Instance>> {
    const found = await this.#parts.copies.read(this.#tree.record.id, (index) =>
      [...index.under('')]
        .slice(0, slotCount)
        .sort((left, right) => right.sequence - left.sequence),
    );
    const slots = new Map<string, Instance>();
    for (const { entry } of found) {
      const { path, value } = this.#tree.open(entry) ?? {};
      const content = value instanceof Uint8Array ? decode(instance, value) : undefined;
      if (content && path?.length === 1) slots.set(path[0]!, content);
      else this.#runtime.dropped++;
    }
    return slots;
  }
}

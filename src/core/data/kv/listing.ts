// One page of a map's keys. It makes the page from the local copy, fetches the first branches that
// could change it, and repeats until none could. So the rest of the map stays where it is.
import type { Page, Path } from '../../../api/key-value.js';
import { compareBytes, startsWith } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Reading } from '../../identity/user-id.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Branch } from '../../storage/records/branch.js';
import type { Leaf } from '../../storage/records/entry.js';
import type { Pull } from '../../storage/records/pull.js';
import type { RecordIndex } from '../../storage/records/record-index.js';
import type { Load, RecordStore } from '../../storage/records/record-store.js';
import { throwIfAborted } from '../../../common/abort.js';
import { byText, type Paging } from '../../../common/sorted.js';
import { isMap } from '../../base/wire/values.js';
import { isWholeOrder, orderOf, segmentLength } from './addresses.js';
import { copyOf, type KeyValueParts } from './key-value.js';
import type { MissingPolicy, TreeCopy } from './tree-copy.js';
import { hasValue } from './tree.js';

interface Placed {
  branch: Branch;
  order: Uint8Array;
}

/** Takes the same steps as `getValue`, but fetches only the entries that one page needs. */
export async function listPage(
  runtime: Runtime,
  parts: KeyValueParts,
  user: Reading,
  path: Path,
  paging: Paging,
  context: OperationContext,
): Promise<Page> {
  const { copies, reader } = parts;
  const copy = copyOf(runtime, parts, user);
  const { record } = copy.tree;
  const listing = new Listing(copy, copies, path, paging);
  const { key } = listing;
  const selection = { record, key, below: true, gather: listing.gather.bind(listing) };
  return copies.withLiveIndex(record.id, async () => {
    const isFresh =
      !user.isLocal && (await reader.refresh(selection, await copy.has(key), context));
    if (!isFresh) await copy.requireWhole(key, false);
    return parts.missing.read(user, path, context, (policy) => listing.page(context, policy));
  });
}

class Listing {
  /** The map's address. */
  readonly key: string;
  readonly #copy: TreeCopy;
  readonly #copies: RecordStore;
  readonly #path: Path;
  readonly #paging: Paging;
  readonly #direction: 1 | -1;
  readonly #start: Uint8Array | undefined;
  /** For each entry that was opened, the map key to which it gives a value, if it gives one. */
  readonly #names = new Map<Leaf, string | undefined>();

  constructor(copy: TreeCopy, copies: RecordStore, path: Path, paging: Paging) {
    this.key = copy.tree.addresses.of(path);
    this.#copy = copy;
    this.#copies = copies;
    this.#path = path;
    this.#paging = paging;
    this.#direction = paging.reverse ? -1 : 1;
    this.#start = paging.after === undefined ? undefined : orderOf(paging.after);
  }

  async gather(pull: Pull, context: OperationContext): Promise<void> {
    const { limit, values } = this.#paging;
    const { addresses } = this.#copy.tree;
    const wholeBytes = Math.min(limits.tree.listedBytes, (limit + 1) * limits.tree.listedKeyBytes);
    await pull.gather(({ key, count }) => count === 1 && key.length <= this.key.length, context);
    for (let round = 0; ; round++) {
      const { keys, shown } = await this.#localKeys(context);
      const end = keys.length > limit ? orderOf(keys.at(-1)!) : undefined;
      const isInside = ({ key }: Branch): boolean =>
        key.length > this.key.length + segmentLength &&
        shown.get(this.#childOf(key))?.startsWith(key) === false;
      const open = this.#sorted(pull.open()).filter(
        ({ branch, order }) => !isInside(branch) && !(end && this.#isBefore(end, order)),
      );
      if (open.length === 0) {
        const children = new Set(
          values ? keys.slice(0, limit).map((name) => addresses.below(this.key, name)) : [],
        );
        return pull.gather(({ key }) => children.has(this.#childOf(key)), context);
      }
      // The batch doubles every eight rounds, so a long run of deleted keys takes few rounds.
      const next = this.#firstOf(open, (limit + 1) * 2 ** (round >> 3));
      await pull.gather((branch) => next.has(branch), context, wholeBytes);
    }
  }

  async page(context: OperationContext, missingPolicy: MissingPolicy): Promise<Page> {
    const { limit, values } = this.#paging;
    const { keys: found } = await this.#localKeys(context);
    const keys = found.slice(0, limit);
    const next = found.length > limit ? { next: keys.at(-1)! } : {};
    if (!values) return { keys, ...next };
    const page = { keys: [] as string[], values: [] as NonNullable<Page['values']>, ...next };
    for (const name of keys) {
      const key = this.#copy.tree.addresses.below(this.key, name);
      const value = await this.#copy.value([...this.#path, name], key, context, missingPolicy);
      if (value === undefined) continue;
      page.keys.push(name);
      page.values.push(value);
    }
    return page;
  }

  /**
   * The first branches, enough to hold `count` keys. Of several that lie below one key, one will
   * do.
   */
  #firstOf(open: Placed[], count: number): Set<Branch> {
    const chosen = new Set<Branch>();
    const children = new Set<string>();
    for (const { branch } of open) {
      const child = this.#childOf(branch.key);
      const isOneKey = child.length === this.key.length + segmentLength;
      if (count <= 0) break;
      if (children.has(child) && branch.key !== child) continue;
      if (isOneKey && branch.key !== child) children.add(child);
      count -= isOneKey ? 1 : branch.count;
      chosen.add(branch);
    }
    return chosen;
  }

  /**
   * The page's keys by the local copy, and one more if there is one. `shown` gives, for each key's
   * address, the address of an entry that proves the key to have a value.
   */
  async #localKeys(
    context: OperationContext,
  ): Promise<{ keys: string[]; shown: Map<string, string> }> {
    const { limit, after } = this.#paging;
    const { tree } = this.#copy;
    const inOrder = (left: string, right: string): number => this.#direction * byText(left, right);
    const isAhead = (name: string): boolean => after === undefined || inOrder(after, name) < 0;
    const lineage = await this.#copy.read((index) => index.atAndAbove(this.key));
    const above = await this.#copy.valueOf(lineage, this.#path, context, { mapsOnly: true });
    const inline = Object.keys(isMap(above) ? above : {})
      .filter(isAhead)
      .sort(inOrder);
    const found = await this.#copies.view(tree.record.id, async (index, load) => {
      // A write at or above the map has come between. The keys of neither half alone would be true.
      const now = index.atAndAbove(this.key);
      const isSame =
        now.length === lineage.length && now.every(({ id }, at) => id === lineage[at]!.leaf.id);
      if (!isSame) return undefined;
      const [keys, shown] = [new Set<string>(), new Map<string, string>()];
      for (const group of this.#groups(index, index.branch(this.key))) {
        for (const child of group) {
          const witness = await this.#witnessOf(child, index, load);
          if (!witness) continue;
          shown.set(child, witness.key);
          const name = this.#names.get(witness)!;
          if (isAhead(name)) keys.add(name);
        }
        if (keys.size > limit) break;
      }
      let room = limit + 1;
      for (const name of inline) {
        const child = tree.addresses.below(this.key, name);
        if (index.get(child)) continue;
        keys.add(name);
        shown.set(child, child);
        if (--room === 0) break;
      }
      return { keys: [...keys].sort(inOrder).slice(0, limit + 1), shown };
    });
    throwIfAborted(context.signal);
    return found ?? this.#localKeys(context);
  }

  /** The addresses of the map's keys, in order. Those of keys that start alike come together. */
  *#groups(index: RecordIndex, top: Branch | undefined): Generator<string[]> {
    const childrenIn = ({ key }: Branch): string[] =>
      key.length >= this.key.length + segmentLength
        ? [this.#childOf(key)]
        : index.split(key).flatMap(childrenIn);
    const left = this.#sorted(top ? [top] : []).reverse();
    for (let next = left.pop(); next; next = left.pop()) {
      if (isWholeOrder(next.order)) yield childrenIn(next.branch);
      else left.push(...this.#sorted(index.split(next.branch.key)).reverse());
    }
  }

  async #witnessOf(child: string, index: RecordIndex, load: Load): Promise<Leaf | undefined> {
    for (const leaf of index.under(child)) {
      if (!this.#names.has(leaf)) {
        const content = this.#copy.tree.open((await load([leaf]))[0]!.entry);
        this.#names.set(leaf, hasValue(content) ? content.path[this.#path.length] : undefined);
      }
      if (this.#names.get(leaf) !== undefined) return leaf;
    }
    return undefined;
  }

  /** Those of the branches that may hold keys behind the page's start, nearest first. */
  #sorted(branches: Branch[]): Placed[] {
    const nearer = (left: Placed, right: Placed): number =>
      Number(this.#isBefore(right.order, left.order)) -
        Number(this.#isBefore(left.order, right.order)) ||
      left.branch.key.length - right.branch.key.length;
    return branches
      .filter(({ key, count }) => key.startsWith(this.key) && (count > 1 || key !== this.key))
      .map((branch) => ({ branch, order: this.#copy.tree.addresses.orderAt(this.key, branch.key) }))
      .filter(({ order }) => !(this.#start && this.#isBefore(order, this.#start)))
      .sort(nearer);
  }

  /** Whether every key that starts as `left` does comes before every key that starts as `right`. */
  #isBefore(left: Uint8Array, right: Uint8Array): boolean {
    if (startsWith(left, right) || startsWith(right, left)) return false;
    return this.#direction * compareBytes(left, right) < 0;
  }

  #childOf(key: string): string {
    return key.slice(0, this.key.length + segmentLength);
  }
}

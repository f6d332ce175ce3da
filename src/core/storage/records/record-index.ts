// One record's entries without their data, as a radix tree over the bytes of their addresses.
// Its shape follows from the addresses alone, so equal sets of entries have equal digests.
import { position } from '../../../common/sorted.js';
import { branchOf, combine, type Branch } from './branch.js';
import { compareRank, type Leaf } from './entry.js';

/** Every node but the root has a leaf, or at least two children. */
interface Node {
  key: string;
  leaf: Leaf | undefined;
  children: Node[];
  summary: Branch | undefined;
}

export class RecordIndex {
  size = 0;
  /** Rises when the record is removed, so that a read under way can tell. */
  epoch = 0;
  #root = nodeAt('');

  constructor(leaves: Iterable<Leaf> = []) {
    for (const leaf of leaves) this.set(leaf);
  }

  get(key: string): Leaf | undefined {
    const node = this.#nodesToward(key).at(-1)!;
    return node.key === key ? node.leaf : undefined;
  }

  /** The leaves above a key and at it, from the top down. */
  atAndAbove(key: string): Leaf[] {
    return this.#nodesToward(key).flatMap(({ leaf }) => leaf ?? []);
  }

  /**
   * The leaf at or above `leaf` that outranks it, if there is one. A leaf counts as outranking its
   * own duplicate.
   */
  outranking(leaf: Leaf): Leaf | undefined {
    return this.#nodesToward(leaf.key).findLast(
      ({ leaf: above }) => above && compareRank(above, leaf) >= 0,
    )?.leaf;
  }

  /** The leaves whose keys start with `key`, each before those below it. */
  *under(key: string): Generator<Leaf> {
    const top = this.#top(key);
    for (const left = top ? [top] : []; left.length > 0;) {
      const { leaf, children } = left.pop()!;
      if (leaf) yield leaf;
      left.push(...children.toReversed());
    }
  }

  /** How many different starts of this length the keys below `key` have. */
  countPrefixes(key: string, length: number): number {
    const countIn = (node: Node): number =>
      node.key.length >= length ? 1 : node.children.reduce((sum, child) => sum + countIn(child), 0);
    const top = this.#top(key);
    return top ? countIn(top) : 0;
  }

  /** All leaves that decide what is read at a key. */
  around(key: string): Leaf[] {
    return [...this.atAndAbove(key).filter((leaf) => leaf.key !== key), ...this.under(key)];
  }

  branch(key: string): Branch | undefined {
    const top = this.#top(key);
    return top && summarize(top);
  }

  /** What the branch at `key` splits into. */
  split(key: string): Branch[] {
    const top = this.#top(key);
    return top ? partsOf(top) : [];
  }

  /**
   * What two peers compare to learn whether they agree at `key`: the entries above it, and then the
   * entry at it or, with `below`, its whole branch.
   */
  outline(key: string, below: boolean): Branch[] {
    const lineage = this.atAndAbove(key).map(branchOf);
    if (!below) return lineage;
    const branch = this.branch(key);
    return [...lineage.filter((above) => above.key !== key), ...(branch ? [branch] : [])];
  }

  /**
   * Computes the branch digests that are out of date, and calls `step` now and then to yield. The
   * index must not change meanwhile.
   */
  async summarizeAll(step: (work: number) => Promise<void>, node = this.#root): Promise<void> {
    for (const child of node.children) {
      if (!child.summary && child.children.length > 0) await this.summarizeAll(step, child);
    }
    if (node.summary || node.children.length === 0) return;
    summarize(node);
    await step(node.children.length);
  }

  set(leaf: Leaf): void {
    const lineage = this.#nodesToward(leaf.key);
    for (const node of lineage) node.summary = undefined;
    let node = lineage.at(-1)!;
    while (node.key !== leaf.key) {
      const [place, rival] = childToward(node, leaf.key);
      const child = nodeAt(rival ? sharedKey(rival.key, leaf.key) : leaf.key);
      if (rival) child.children.push(rival);
      node.children.splice(place, rival ? 1 : 0, child);
      node = child;
    }
    if (!node.leaf) this.size++;
    node.leaf = leaf;
  }

  delete(key: string): void {
    const lineage = this.#nodesToward(key);
    const last = lineage.at(-1)!;
    if (last.key !== key || !last.leaf) return;
    last.leaf = undefined;
    this.size--;
    for (let node = lineage.pop(); node; node = lineage.pop()) {
      node.summary = undefined;
      const parent = lineage.at(-1);
      if (!parent || node.leaf || node.children.length > 1) continue;
      parent.children.splice(parent.children.indexOf(node), 1, ...node.children);
    }
  }

  clear(): void {
    this.#root = nodeAt('');
    this.size = 0;
    this.epoch++;
  }

  /** The nodes from the root toward `key`: those whose own key is a prefix of it. */
  #nodesToward(key: string): Node[] {
    const lineage = [this.#root];
    for (let node = this.#root; node.key.length < key.length;) {
      const child = childToward(node, key)[1];
      if (!child || !key.startsWith(child.key)) break;
      lineage.push((node = child));
    }
    return lineage;
  }

  /** The lowest node that has all leaves whose keys start with `key`. */
  #top(key: string): Node | undefined {
    const last = this.#nodesToward(key).at(-1)!;
    const top = last.key === key ? last : childToward(last, key)[1];
    if (!top?.key.startsWith(key)) return undefined;
    return top.leaf || top.children.length > 1 ? top : top.children[0];
  }
}

function nodeAt(key: string): Node {
  return { key, leaf: undefined, children: [], summary: undefined };
}

/**
 * Finds where the next byte of `key` sorts among a node's children, and the child that has that
 * byte.
 */
function childToward({ key: own, children }: Node, key: string): [number, Node | undefined] {
  const next = byteAt(key, own.length);
  const place = position(children, (child) => byteAt(child.key, own.length) < next);
  const child = children[place];
  return [place, child && byteAt(child.key, own.length) === next ? child : undefined];
}

/** A number that sorts as the two hex digits at an offset do. */
function byteAt(key: string, offset: number): number {
  return key.charCodeAt(offset) * 128 + key.charCodeAt(offset + 1);
}

/** The longest common prefix of two hex keys, in whole bytes. */
export function sharedKey(left: string, right: string): string {
  const length = sharedLength(left, right);
  return left.slice(0, length - (length % 2));
}

function sharedLength(left: string, right: string): number {
  const end = Math.min(left.length, right.length);
  let length = 0;
  while (length < end && left.charCodeAt(length) === right.charCodeAt(length)) length++;
  return length;
}

function partsOf({ leaf, children }: Node): Branch[] {
  return [...(leaf ? [branchOf(leaf)] : []), ...children.map(summarize)];
}

function summarize(node: Node): Branch {
  if (node.children.length === 0) return branchOf(node.leaf!);
  return (node.summary ??= combine(node.key, partsOf(node)));
}

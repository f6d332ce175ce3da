// Lists that are sorted by a string, in the order in which `<` puts strings.

export function byText(left: string, right: string): number {
  return left < right ? -1 : Number(left > right);
}

/** The index of the first item for which `isBefore` is false. Those for which it is true come first. */
export function position<Item>(items: readonly Item[], isBefore: (item: Item) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Which page of a sorted list is wanted. */
export interface Paging {
  after: string | undefined;
  limit: number;
  reverse: boolean;
  values: boolean;
}

export function pageOf(
  sorted: readonly string[],
  { after, limit, reverse }: Paging,
): { keys: string[]; next?: string } {
  const isBefore = (key: string): boolean =>
    reverse ? after === undefined || key < after : after !== undefined && key <= after;
  const edge = position(sorted, isBefore);
  const keys = reverse
    ? sorted.slice(Math.max(0, edge - limit), edge).reverse()
    : sorted.slice(edge, edge + limit);
  const hasMore = reverse ? edge > limit : edge + limit < sorted.length;
  return hasMore ? { keys, next: keys.at(-1)! } : { keys };
}

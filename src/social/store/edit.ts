// One atomic change to the rows on this device.
import type { Value } from '../../api/key-value.js';
import type { TableTransaction } from '../../api/tables.js';
import { byText } from '../../common/sorted.js';
import { limits } from '../limits.js';
import { kindOfTree, local, partsOf, rowName, type Place, type Unsent } from './places.js';
import { stampOf } from './stamp.js';

/** The keys of a place, in order, each with its row's stamp. */
export type Index = ReadonlyMap<string, string>;

export function indexFrom(stored: Value | undefined): Map<string, string> {
  const [keys = [], stamps] = ((stored ?? []) as string[]).map((text) => text.split('\n'));
  return new Map(keys.map((key, at) => [key, stamps![at]!]));
}

export interface Changed {
  place: Place;
  keys: string[];
}

export class Edit {
  /** While this is set, `write` sends nothing, and holds its rows until `release`. */
  isHolding = false;
  readonly #transaction: TableTransaction;
  readonly #indexes = new Map<Place, Map<string, string>>();
  /** Writes of rows that are under way. In a page, waiting for each would take a trip to the worker. */
  readonly #writes: Promise<void>[] = [];
  readonly #changed = new Map<Place, Set<string>>();

  constructor(transaction: TableTransaction) {
    this.#transaction = transaction;
  }

  async index(place: Place): Promise<Index> {
    if (!this.#indexes.has(place)) {
      this.#indexes.set(place, indexFrom(await this.#transaction.get('index', place)));
    }
    return this.#indexes.get(place)!;
  }

  async has(place: Place, key: string): Promise<boolean> {
    return (await this.index(place)).has(key);
  }

  async keys(place: Place, prefix = ''): Promise<string[]> {
    return [...(await this.index(place)).keys()]
      .filter((key) => key.startsWith(prefix))
      .sort(byText);
  }

  get<Row>(place: Place<Row>, key: string): Promise<Row | undefined> {
    return this.#transaction.get('rows', rowName(place, key)) as Promise<Row | undefined>;
  }

  /** Sets or deletes a row on this device alone, and tells whether that changed it. */
  async put<Row>(
    place: Place<Row>,
    key: string,
    row: NoInfer<Row> | undefined,
    stamp?: string,
  ): Promise<boolean> {
    const index = (await this.index(place)) as Map<string, string>;
    const value = withoutUndefined(row);
    const next = value === undefined ? value : (stamp ?? stampOf(value));
    if (index.get(key) === next) return false;
    if (value === undefined) index.delete(key);
    else index.set(key, next!);
    const name = rowName(place, key);
    const writing =
      value === undefined
        ? this.#transaction.delete('rows', name)
        : this.#transaction.put('rows', name, value);
    // `commit` throws the failure.
    writing.catch(() => {});
    if (this.#writes.push(writing) === limits.batchRows) await Promise.all(this.#writes.splice(0));
    this.#changed.set(place, (this.#changed.get(place) ?? new Set<string>()).add(key));
    return true;
  }

  /** Like `put`, and also queues the row in the outbox, to be sent to its tree. */
  async write<Row>(
    place: Place<Row>,
    key: string,
    row: NoInfer<Row> | undefined,
    how: Omit<Unsent, 'value'> = {},
  ): Promise<void> {
    const [name, before] = [rowName(place, key), (await this.index(place)).get(key)];
    if (!(await this.put(place, key, row))) return;
    const unsent = { ...how, value: row };
    if (this.isHolding) {
      const { base } = (await this.get(local.held, name)) ?? { base: before };
      const isUndone = base === (await this.index(place)).get(key);
      await this.put(local.held, name, isUndone ? undefined : { unsent, base });
      return;
    }
    await this.put(local.held, name, undefined);
    await this.put(local.outbox, name, unsent);
    // Anyone with the user's ID sees the time of this write, so those that go with it tell no more.
    if (kindOfTree(partsOf(place)[0]) === 'public') await this.release();
  }

  /** Moves the held rows to the outbox. */
  async release(): Promise<void> {
    for (const name of await this.keys(local.held)) {
      await this.put(local.outbox, name, (await this.get(local.held, name))!.unsent);
      await this.put(local.held, name, undefined);
    }
  }

  /** Trims a local place to `most` rows. The rows with the lowest keys go. */
  async trim(place: Place, most: number): Promise<void> {
    if ((await this.index(place)).size <= most) return;
    for (const key of (await this.keys(place)).slice(0, -most)) {
      await this.put(place, key, undefined);
    }
  }

  /** Commits, and gives each changed place with its new index. */
  async commit(): Promise<(Changed & { index: Index })[]> {
    const changes = Array.from(this.#changed, ([place, keys]) => ({
      place,
      keys: [...keys],
      index: new Map([...this.#indexes.get(place)!].sort(([left], [right]) => byText(left, right))),
    }));
    for (const { place, index } of changes) {
      const stored = [index.keys(), index.values()].map((all) => [...all].join('\n'));
      if (index.size === 0) await this.#transaction.delete('index', place);
      else await this.#transaction.put('index', place, stored);
    }
    await Promise.all(this.#writes);
    await this.#transaction.commit();
    return changes;
  }
}

/** Drops the fields that are `undefined`, which a stored value cannot have. */
function withoutUndefined(row: unknown): Value | undefined {
  if (Array.isArray(row)) return row.map(withoutUndefined) as Value;
  if (typeof row !== 'object' || row === null || row instanceof Uint8Array) return row as Value;
  const fields = Object.entries(row).filter(([, value]) => value !== undefined);
  return Object.fromEntries(fields.map(([name, value]) => [name, withoutUndefined(value)!]));
}

// Tables on this device. Their names, columns and keys are any strings, and need no declaring.
import type { Page, PageOptions, Value } from './key-value.js';
import type { Storable } from './schema.js';

/** Ends with `commit` or `rollback`. It sees its own writes, and nobody else does until then. */
export interface TableTransaction {
  get<T = Value>(column: string, key: string): Promise<T | undefined>;
  put<T = Value>(column: string, key: string, value: Storable<T>): Promise<void>;
  delete(column: string, key: string): Promise<void>;
  /** Saves all of the writes, or none. Fails with `conflict` if a key that it read has changed. */
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

export interface Tables {
  get<T = Value>(table: string, column: string, key: string): Promise<T | undefined>;
  /**
   * Saves a value on this device. The table and the column are made if they are new.
   *
   * @example
   * await peer.tables.put('drafts', 'text', id, 'Dear crew');
   */
  put<T = Value>(table: string, column: string, key: string, value: Storable<T>): Promise<void>;
  delete(table: string, column: string, key: string): Promise<void>;
  /** One page of a column's keys. */
  keys<T = Value>(table: string, column: string, options?: PageOptions): Promise<Page<T>>;
  transaction(table: string): Promise<TableTransaction>;
  /** The tables that have been written to, in order. */
  list(): Promise<string[]>;
  columns(table: string): Promise<string[]>;
  /** Deletes a table with all that is in it. */
  drop(table: string): Promise<void>;
}

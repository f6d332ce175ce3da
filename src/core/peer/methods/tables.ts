// `peer.tables`.
import { checkOptions, checkText } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type { Tables, TableTransaction } from '../../../api/tables.js';
import { limits } from '../../base/limits.js';
import { throwIfAborted } from '../../../common/abort.js';
import type { Cell, Tables as StoredTables } from '../../data/tables/tables.js';
import { encode } from '../../base/wire/cbor.js';
import { decodeValue } from '../../base/wire/decode-value.js';
import { newBudget, pack } from '../../base/wire/values.js';
import { pageOptions, parsePaging, type ReadingSession } from './context.js';

export function tablesOf(api: ReadingSession, tables: StoredTables): Tables {
  const { method } = api;

  function transactionOf(table: string): TableTransaction {
    const life = api.beginTransaction();
    const [reads, writes] = [new Map<string, Cell>(), new Map<string, Cell>()];
    const budget = newBudget();
    const touch = (column: unknown, key: unknown): [name: string, cell: Cell] => {
      throwIfAborted(life.signal);
      const cell = cellAt(column, key);
      const name = JSON.stringify([cell.column, cell.key]);
      if (reads.size + writes.size < limits.tables.transactionKeys) return [name, cell];
      throw new VoileError(
        'too-large',
        `A transaction takes at most ${limits.tables.transactionKeys} reads and writes. Split it`,
      );
    };
    return {
      get: method(async (column, key) => {
        const [name, cell] = touch(column, key);
        let known = writes.get(name) ?? reads.get(name);
        if (!known) {
          const read = { ...cell, bytes: await tables.read(table, column, key) };
          reads.set(name, (known = reads.get(name) ?? read));
        }
        return known.bytes && decodeValue(known.bytes);
      }) as TableTransaction['get'],
      put: method((column, key, value) => {
        const [name, cell] = touch(column, key);
        // A value that is refused must leave the budget as it was.
        const left = { ...budget };
        writes.set(name, { ...cell, bytes: encode(pack(value, [key], left)) });
        budget.bytes = left.bytes;
      }),
      delete: method((column, key) => void writes.set(...touch(column, key))),
      commit: method(() => {
        throwIfAborted(life.signal);
        life.end();
        return tables.write(table, [...writes.values()], [...reads.values()]);
      }),
      rollback: async () => life.end(),
    };
  }

  return {
    get: method(async (table, column, key) => {
      cellAt(column, key);
      const bytes = await tables.read(checkName('table', table), column, key);
      return bytes && decodeValue(bytes);
    }) as Tables['get'],
    put: method((table, column, key, value) =>
      tables.write(checkName('table', table), [
        { ...cellAt(column, key), bytes: encode(pack(value, [key])) },
      ]),
    ),
    delete: method((table, column, key) =>
      tables.write(checkName('table', table), [cellAt(column, key)]),
    ),
    keys: method((table, column, options) =>
      tables.keys(
        checkName('table', table),
        checkName('column', column),
        parsePaging(checkOptions('options', options, pageOptions)),
      ),
    ) as Tables['keys'],
    transaction: method((table) => transactionOf(checkName('table', table))),
    list: method(() => tables.list()),
    columns: method((table) => tables.columns(checkName('table', table))),
    drop: method((table) => tables.drop(checkName('table', table))),
  };
}

function cellAt(column: unknown, key: unknown): Cell {
  return {
    column: checkName('column', column),
    key: checkName('key', key, limits.tables.keyLength),
    bytes: undefined,
  };
}

function checkName(what: string, value: unknown, most: number = limits.tables.nameLength): string {
  return checkText(what, value, most);
}

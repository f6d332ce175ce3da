// Bugs for `npm run sim -- --planted`. Each replaces one piece of the source while it is bundled,
// and names the check that must catch it.
export const planted = [
  {
    name: 'A write is acknowledged before it is on the disk',
    check: 'no lost write',
    file: 'src/core/records/record-store.ts',
    find: 'if (rows.length > 0) await this.#store.write(rows);',
    replace: 'if (rows.length > 0) this.#runtime.background(this.#store.write(rows));',
  },
  {
    name: "A supplier's block is not checked against its hash",
    check: 'verified bytes',
    file: 'src/core/blocks/sources.ts',
    find: '    if (blockIdOf(block) === id) {',
    replace: '    if (block) {',
  },
  {
    name: 'A watch that is set up anew does not read what it missed',
    check: 'convergence',
    file: 'src/core/records/watcher.ts',
    find: 'await reader.sync({ record: this.#record, key: this.#key, below: true }, journey);',
    replace: '',
  },
  {
    name: 'A write to a table that fails is never answered',
    check: 'settled',
    file: 'src/core/tables/tables.ts',
    find: 'await this.#store.write(rows);',
    replace: 'await this.#store.write(rows).catch(() => new Promise(() => {}));',
  },
  {
    name: 'A request that is sent again is handled again',
    check: 'delivered once',
    file: 'src/core/messages/inbox.ts',
    find: 'if (known) return known;',
    replace: '',
  },
  {
    name: 'A watch that is cancelled leaves its streams open',
    check: 'bounds',
    file: 'src/core/records/watcher.ts',
    find: 'const streams = new Scope(this.#life);',
    replace: 'const streams = new Scope(this.#runtime.signal);',
  },
];

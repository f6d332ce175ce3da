// Bugs for `npm run sim -- --planted`. Each replaces one piece of the source while it is bundled,
// and names the check that must catch it.
export const planted = [
  {
    name: 'A write to a tree is ranked by the clock alone',
    check: 'no lost write',
    file: 'src/core/records/writer.ts',
    find: 'Math.max((synced?.highest ?? -1) + 1, newest + 1, this.time())',
    replace: 'this.time()',
  },
  {
    name: "A supplier's block is not checked against its hash",
    check: 'verified bytes',
    file: 'src/core/blocks/sources.ts',
    find: '    if (blockIdOf(block, this.#runtime.primitives) === id) {',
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
    name: 'A job that fails keeps its lock',
    check: 'settled',
    file: 'src/common/semaphore.ts',
    find: 'try {\n      return await job();',
    replace: 'const result = await job();\n    try {\n      return result;',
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

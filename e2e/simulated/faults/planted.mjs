// Bugs for `npm run sim -- --planted`. Each replaces one piece of the source while it is bundled,
// and names the check that must catch it.
export const planted = [
  {
    name: 'A write to a tree is ranked by the clock alone',
    check: 'no lost write',
    file: 'src/core/storage/records/writer.ts',
    find: 'Math.max((synced?.highest ?? -1) + 1, newest + 1, this.time())',
    replace: 'this.time()',
  },
  {
    name: "A supplier's block is not checked against its hash",
    check: 'verified bytes',
    file: 'src/core/storage/blocks/supplier-pool.ts',
    find: '    if (blockIdOf(block, this.#runtime.primitives) === id) {',
    replace: '    if (block) {',
  },
  {
    name: 'A watch that is set up anew does not read what it missed',
    check: 'convergence',
    file: 'src/core/storage/records/watcher.ts',
    find: 'await reader.sync({ record, key, below: true }, context);',
    replace: '{ holders: closest };',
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
    file: 'src/core/talk/calls/call-receiver.ts',
    find: 'if (known) return known;',
    replace: '',
  },
  {
    name: 'A watch that is cancelled leaves its streams open',
    check: 'bounds',
    file: 'src/core/storage/records/watcher.ts',
    find: 'const streams = new Scope(this.#life);',
    replace: 'const streams = new Scope(this.#runtime.signal);',
  },
  {
    name: 'Relays keep a large value for only a second',
    check: 'no lost write',
    file: 'src/core/storage/blocks/replicas.ts',
    find: '    if (!pinned || !supply) return undefined;',
    replace:
      '    if (!pinned || !supply) return undefined;\n    if (retention.tree) return { wanted: 6, time: 1000 };',
  },
  {
    name: 'A full holder drops what it confirmed',
    check: 'no lost write',
    file: 'src/core/peer/assemble-holder.ts',
    find: "Infinity, { side: 'held', terms: recordTerms });\n  const writeAdmission = new WriteAdmission(runtime, quotas.storageBytes);",
    replace:
      "quotas.storageBytes, { side: 'held' });\n  const writeAdmission = new WriteAdmission(runtime, 2 ** 40);",
  },
  {
    name: 'A reader gives holders an old copy that they have forgotten',
    check: 'true words',
    file: 'src/core/storage/records/reader.ts',
    find: 'if (!isWriter && !answers.some((each) => hasDigest(each, digest))) return;',
    replace: '',
  },
  {
    name: 'A write fails when relays are too few',
    check: 'true words',
    file: 'src/core/net/onion/operation-context.ts',
    find: "hasCode(error, 'too-few-peers') && !privacy.isStricter",
    replace: 'false',
  },
  {
    name: "A copy of a storage keeps its original's ID",
    check: 'recovery',
    file: 'src/core/net/routing/duplicate-identity.ts',
    find: 'if (isRelay(info)) return;',
    replace: 'if (info) return;',
  },
];

// One user's tree. Its values lie two keys below `top`, and each has a history of its own.
import { isDeepStrictEqual } from 'node:util';
import { limits } from '../../../../src/core/base/limits.js';
import { Dice } from '../dice.js';
import { describe } from '../world.js';
import { findFork } from './forks.js';
import { History } from './history.js';

const top = 'top';
const [groups, keys] = [
  ['a', 'b'],
  ['x', 'y'],
];
const counter = [top, 'counter', 'last'];
const { inlineBytes } = limits.tree;
const { chunkBytes } = limits.files;

/** With its framing, a string a little shorter than an entry's room does not fit either. */
const isLarge = (value) => value?.length > inlineBytes - 16;
const isAtOrBelow = (path, above) => above.every((key, depth) => path[depth] === key);
const valueAt = (value, path) => path.reduce((inner, key) => inner?.[key], value);

const noise = Buffer.from(new Dice('noise').bytes(chunkBytes)).toString('base64');

export async function treeWork(world, name, writers) {
  const { dice } = world;
  const user = await writers[0].run.peer.users.create();
  const phrase = await writers[0].run.peer.users.export(user);
  for (const { run } of writers) await run.peer.users.login(phrase);

  /** By path, with spaces between its keys. */
  const histories = new Map();
  const historyAt = (path) => {
    const id = path.join(' ');
    if (!histories.has(id)) histories.set(id, new History(`${name} ${id}`));
    return histories.get(id);
  };
  const pathsBelow = (above) =>
    [...histories.keys()].map((id) => id.split(' ')).filter((path) => isAtOrBelow(path, above));
  for (const group of groups) for (const key of keys) historyAt([top, group, key]);
  const watches = new Map();
  const updates = [];
  const gaps = new Set<string>();
  /** By key: the batches. One of several parts may stay half sent if its device goes. */
  const pairs = new Map();

  /** The paths at which any peer was told that a large value is missing. */
  const missing = new Set();
  const hearMissing = ({ peer }) =>
    peer.events.on('missing', ({ path }) => missing.add(path?.join(' ')));

  // The padding does not compress, so that a large value takes its room at a relay.
  const newValue = (padding = 0) =>
    `${world.token()}.${noise.slice(0, padding)}`.slice(0, Math.max(8, padding));
  function newWrite() {
    const path = [top, dice.pick(groups), dice.pick(keys)].slice(0, dice.pick([2, 3, 3]));
    if (dice.chance(0.25)) return { path, delete: true };
    const size = () => world.size(dice.chance(0.1) ? 1.2 * chunkBytes : 50_000, [inlineBytes]);
    if (path.length === 3) return { path, value: newValue(size()) };
    // Two of the long ones make a map that is split.
    const padding = dice.chance(0.15) ? 17_000 : size();
    return { path, value: Object.fromEntries(keys.map((key) => [key, newValue(padding)])) };
  }

  /** Also notes between which times the write's sequence number can lie. */
  async function timed(run, label, work, call) {
    const time = run.member.clock.wall();
    await world.call(run, `${name} ${label}`, work, call);
    call.leastTime = run.member.steppedAt < call.start ? time : -Infinity;
    call.mostTime = world.simulation.wall + world.mostSkew;
    return call;
  }

  async function write(run, writes, options = world.options()) {
    const call = {};
    for (const { path, value } of writes) {
      for (const each of pathsBelow(path)) {
        historyAt(each).wrote(valueAt(value, each.slice(path.length)), call);
      }
    }
    const [{ path, value }] = writes;
    const work = ({ kv }) => {
      if (writes.length > 1) return kv.batch(user, writes, options);
      if (!value) return kv.delete(user, path, options);
      // A small value that names its readers is sent beside the read, and not after it.
      return kv.set(
        user,
        path,
        value,
        path.at(-1) === keys[0] ? options : { ...options, readers: 'all' },
      );
    };
    world.judgeWords(await timed(run, `write ${describe(writes)}`, work, call), options);
    return call;
  }

  function update(run, options) {
    const [value, call] = [
      newValue(world.size(50_000, [inlineBytes])),
      { isUpdate: true, isAtomic: !options.queue },
    ];
    const change = (before) => {
      call.replaced = before ?? 'nothing';
      return value;
    };
    historyAt(counter).wrote(value, call);
    updates.push(call);
    return timed(
      run,
      `update ${describe(value)}`,
      ({ kv }) => kv.update(user, counter, change, options),
      call,
    );
  }

  function note(path, value, call) {
    for (const each of pathsBelow(path)) {
      const found = valueAt(value, each.slice(path.length));
      // No `null` is ever written. It stands for a large value that could not be had just then.
      if (found === null) gaps.add(each.join(' '));
      else historyAt(each).read(found, call);
    }
  }

  async function get(run, path, options?) {
    const label = `${name} get ${path.join(' ')}`;
    const call = await world.call(run, label, ({ kv }) => kv.get(user, path, options));
    if (call.ok) note(path, call.value, call);
    return call;
  }

  async function list(run) {
    const [path, options] = [[top, dice.pick(groups)], { ...world.options(), values: true }];
    const label = `${name} list ${path.join(' ')}`;
    const call = await world.call(run, label, ({ kv }) => kv.list(user, path, options));
    if (!call.ok) return;
    const page = call.value;
    note(path, Object.fromEntries(page.keys.map((key, place) => [key, page.values[place]])), call);
  }

  /** A batch with two keys that no other write touches. */
  async function batch(run) {
    const value = newValue();
    const pair = ['left', 'right'].map((side) => ({ path: [top, side, value], value }));
    for (const { path } of pair) historyAt(path);
    const writes = [newWrite(), ...pair, newWrite()];
    const isOnePart = JSON.stringify(writes).length < limits.records.pageBytes - 4000;
    pairs.set(value, { isOnePart, member: run.member });
    await write(run, writes);
  }

  /** What a watcher believes: the last change that it was told of, or else what it read at first. */
  function findStaleWatch(whole) {
    for (const { member } of world.runs) {
      const { changes, first } = watches.get(member.run);
      for (const path of pathsBelow([top])) {
        const last = changes.findLast((change) => isAtOrBelow(path, change.path)) ?? first;
        const told = valueAt(last.value, path.slice(last.path.length));
        const real = valueAt(whole, path.slice(1));
        if (told === real || real === null) continue;
        const place = `${name} ${path.join(' ')}`;
        return `${member.name}'s watch has ${describe(told)} at ${place}, not ${describe(real)}`;
      }
    }
  }

  /** A stranger reads first and alone, since a device that reads also repairs the holders. */
  const withWhole = (stranger, check, findProblem) =>
    world.eventually(check, async () => {
      const { ok, value, error } = await get(stranger, [top]);
      return ok ? findProblem(value) : `${name} cannot be read: ${error.message}`;
    });

  function findLoss(whole) {
    for (const [key, { isOnePart, member }] of pairs) {
      const mayBeHalf = !isOnePart && (member.isLost || world.areAllAway);
      if (mayBeHalf || whole?.left?.[key] === whole?.right?.[key]) continue;
      return `half of the batch ${key} is there`;
    }
    for (const path of pathsBelow([top])) {
      const [history, value] = [historyAt(path), valueAt(whole, path.slice(1))];
      // Mesh peers hold no large values, so one that was written among them may go with its device.
      const isAnyAway = world.areAllAway || writers.some(({ isLost }) => isLost);
      if (value === null && isAnyAway && history.hasUnheld(isLarge)) continue;
      if (value === null) return `the large value at ${name} ${path.join(' ')} is gone`;
      const loss = history.findLoss(value, world.mustLast);
      if (loss) return loss;
    }
  }

  async function converge(stranger) {
    await withWhole(stranger, 'no lost write', findLoss);
    await withWhole(stranger, 'convergence', findStaleWatch);
    await withWhole(stranger, 'convergence', async (whole) => {
      const reads = await Promise.all(world.runs.map((run) => get(run, [top])));
      const odd = reads.find(({ ok, value }) => !ok || !isDeepStrictEqual(value, whole));
      return odd && `${odd.name} differs from what a stranger reads`;
    });
  }

  function judge() {
    for (const history of histories.values()) {
      const [invention, stale] = [history.findInvention(), history.findStaleRead()];
      if (invention) world.fail('verified bytes', invention);
      if (stale) world.fail('no lost write', stale);
    }
    const silent = [...gaps].find((path) => !missing.has(path));
    if (silent) world.fail('true words', `${name} ${silent} was read as null, and nobody was told`);
    const fork = findFork(updates.filter(({ isAtomic }) => isAtomic));
    if (fork) world.fail('no lost write', fork);
  }

  const asWriter = (action) => async (run) => writers.includes(run.member) && action(run);
  const somePath = () => [top, dice.pick(groups), dice.pick(keys)].slice(0, dice.between(1, 3));

  return {
    actions: [
      asWriter((run) => write(run, [newWrite()])),
      asWriter(batch),
      asWriter((run) => update(run, { ...world.options(), queue: dice.chance(0.2) })),
      asWriter((run) => write(run, [newWrite()])),
      (run) => get(run, somePath(), world.options()),
      list,
    ],
    async join(run) {
      const watch = { changes: [] };
      watches.set(run, watch);
      await hearMissing(run);
      const listener = (change) => {
        const told = { name: `${run.member.name}'s watch`, member: run.member, end: world.now };
        world.log(`${told.name} of ${name}: ${describe(change)}`);
        watch.changes.push(change);
        note(change.path, change.value, { ...told, start: -Infinity });
      };
      const watching = await world.insist(run, `${name} watch`, ({ kv }) =>
        kv.watch(user, [top], listener),
      );
      watch.subscription = watching?.value;
      const first = await world.insist(run, `${name} get`, ({ kv }) => kv.get(user, [top]));
      watch.first = { path: [top], value: first?.value };
    },
    copy: (copy) => writers.includes(copy.original) && writers.push(copy),
    follow: (run) => world.call(run, `${name} follow`, ({ kv }) => kv.get(user, [top])),
    async verifyAlone(visitor) {
      await hearMissing(visitor);
      if (!world.isTermOver) return withWhole(visitor, 'no lost write', findLoss);
      const findOld = (whole) => whole && `an old copy has brought ${describe(whole)} back`;
      await withWhole(visitor, 'true words', findOld);
    },
    async verify(stranger) {
      await hearMissing(stranger);
      judge();
      await converge(stranger);
      // Rivals all get through again, and every watch is alive.
      const updating = world.runs.map(
        asWriter((run) =>
          world.eventually('recovery', async () => {
            const { ok, error } = await update(run, {});
            return !ok && `${run.member.name} cannot update: ${error.message}`;
          }),
        ),
      );
      await Promise.all(updating);
      await converge(stranger);
      judge();
    },
    leave: (run) => watches.get(run).subscription.cancel(),
  };
}

import { expect, test } from 'vitest';
import { sample } from '../../../e2e/support/assertions.js';
import { system } from '../../host/system.js';
import { Runtime } from '../runtime/runtime.js';
import { MemoryStore } from '../store/memory-store.js';
import { blockIdOf } from './block-id.js';
import { Shelves } from './shelves.js';

async function open(store, quota = 1000) {
  let time = 0;
  const shelves = new Shelves(
    new Runtime({ ...system, clock: { wall: () => time++ } }),
    store,
    quota,
  );
  await shelves.restore();
  return shelves;
}

function block(size) {
  const data = sample(size);
  return { id: blockIdOf(data), data };
}

test('a file that a crash cut off is gone at the next start', async () => {
  const store = new MemoryStore();
  await (await (await open(store)).draft()).put([block(10), block(10)]);
  await open(store);
  expect(await store.scan('', 10)).toEqual([]);
});

test('the cache drops the least used roots, and never what is supplied', async () => {
  const shelves = await open(new MemoryStore());
  const [own, used, unused, newest, huge] = [
    block(900),
    block(400),
    block(400),
    block(400),
    block(1001),
  ];
  await shelves.keep(own, { hops: 2 });
  for (const cached of [used, unused]) await shelves.cache(cached.id, [cached]);
  await shelves.get(used.id, used.id);
  for (const cached of [newest, huge]) await shelves.cache(cached.id, [cached]);
  const found = await Promise.all(
    [own, used, unused, newest, huge].map(({ id }) => shelves.get(id, id)),
  );
  expect(found.map(Boolean)).toEqual([true, true, false, true, false]);
  expect(shelves.supplied()).toEqual([own.id]);
});

// `voile/live`. Its tasks run on real time, and the peers on virtual time.
import * as v from 'valibot';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createNetwork } from '../../src/hosts/sim/index.js';
import { liveFileUrl, liveList, liveStatus, liveUser, liveValue } from '../../src/live/index.js';

let network, stops;
beforeEach(async () => void ([network, stops] = [await createNetwork(), []]));
afterEach(() => {
  for (const stop of stops) stop();
  return network.close();
});

/** Subscribes, and gives every state so far. `shows` waits for one, and lets virtual time pass. */
function follow(source) {
  const states = [];
  const stop = source.subscribe((state) => states.push(state));
  stops.push(stop);
  const latest = () => network.sleep(100).then(() => source.current);
  const shows = (state) => expect.poll(latest, { timeout: 30_000 }).toMatchObject(state);
  return { states, stop, shows };
}

const ready = (value) => ({ value, loading: false, error: undefined });

async function ownerAndReader() {
  const [owner, reader] = [await network.createPeer(), await network.createPeer()];
  return { owner, reader, user: await owner.users.current() };
}

test("another's value is loading, never unset, until it comes, and then follows changes", async () => {
  const { owner, reader, user } = await ownerAndReader();
  await owner.kv.set(user, ['profile'], { name: 'Sailor' });
  const { states, shows } = follow(liveValue(reader, user, ['profile']));
  await shows(ready({ name: 'Sailor' }));
  expect(states.filter(({ value, loading }) => !loading && !value)).toEqual([]);
  await owner.kv.set(user, ['profile', 'bio'], 'Hello');
  await shows(ready({ name: 'Sailor', bio: 'Hello' }));
  await owner.kv.delete(user, ['profile']);
  await shows(ready(undefined));
});

test("the device's copy and its own writes show while the network keeps a watch waiting", async () => {
  const { owner, user } = await ownerAndReader();
  await owner.kv.set(user, ['notes', 'a'], 'Rope');
  const watch = (...args) => (args[3].local ? owner.kv.watch(...args) : new Promise(() => {}));
  const { shows } = follow(liveList({ ...owner, kv: { ...owner.kv, watch } }, user, ['notes']));
  await shows(ready({ keys: ['a'], values: ['Rope'] }));
  await owner.kv.set(user, ['notes', 'b'], 'Tar', { wait: false });
  await shows(ready({ keys: ['a', 'b'], values: ['Rope', 'Tar'] }));
});

test('offline and without a copy there is an error, which the return of the network clears', async () => {
  const { reader, user } = await ownerAndReader();
  await reader.detach();
  const { shows } = follow(liveValue(reader, user, ['nothing']));
  const status = follow(liveStatus(reader));
  await shows({ loading: false, error: { code: 'unreachable' } });
  await status.shows({ value: { state: 'detached', ready: false } });
  await reader.attach();
  await shows(ready(undefined));
  await status.shows({ value: { state: 'attached', ready: true } });
});

test('a value that its schema refuses is an error until it is put right', async () => {
  const { owner, reader, user } = await ownerAndReader();
  await owner.kv.set(user, ['stars'], 'many');
  const { shows } = follow(liveValue(reader, user, ['stars'], { schema: v.number() }));
  await shows({ value: undefined, error: { code: 'bad-data' } });
  await owner.kv.set(user, ['stars'], 5);
  await shows(ready(5));
});

test('a large value is fetched, and never shown as the null that stands for it', async () => {
  const { owner, reader, user } = await ownerAndReader();
  const story = 'Land ho! '.repeat(20_000);
  await owner.kv.set(user, ['log'], { story });
  await reader.kv.get(user, ['log'], { large: false });
  const { states, shows } = follow(liveValue(reader, user, ['log']));
  await shows(ready({ story }));
  expect(states.filter(({ value }) => value?.story === null)).toEqual([]);
});

test('a login changes the user, and shows what only that user can read', async () => {
  const { owner, reader, user } = await ownerAndReader();
  await owner.kv.set(user, ['diary'], 'Rain', { readers: [] });
  const [current, diary] = [follow(liveUser(reader)), follow(liveValue(reader, user, ['diary']))];
  await current.shows(ready(await reader.users.current()));
  await diary.shows(ready(undefined));
  await reader.users.login(await owner.users.export(user));
  await current.shows(ready(user));
  await diary.shows(ready('Rain'));
  await reader.users.logout(user);
  await diary.shows(ready(undefined));
});

test("a file's URL comes when its supplier does, and ends with the last subscriber", async () => {
  const { owner, reader } = await ownerAndReader();
  await owner.detach();
  const source = liveFileUrl(reader, await owner.files.add(new Blob(['Hi!'])));
  const { shows, stop } = follow(source);
  await shows({ error: { code: 'not-found' } });
  await owner.attach();
  await shows(ready(expect.stringMatching(/^blob:/)));
  const url = source.current.value;
  expect(await (await fetch(url)).text()).toBe('Hi!');
  stop();
  await expect.poll(() => source.current.loading).toBe(true);
  await expect(fetch(url)).rejects.toThrow();
});

test('subscribers share one watch, which ends with the last; bad input is an error', async () => {
  const { owner, user } = await ownerAndReader();
  const watch = vi.fn(owner.kv.watch);
  const source = liveValue({ ...owner, kv: { ...owner.kv, watch } }, user, ['a']);
  const running = () => watch.mock.calls.filter((args) => !args[3].signal.aborted).length;
  expect(watch).not.toHaveBeenCalled();
  const [first, second] = [follow(source), follow(source)];
  await first.shows(ready(undefined));
  first.stop();
  await second.shows(ready(undefined));
  expect(running()).toBe(1);
  second.stop();
  await expect.poll(running).toBe(0);
  await follow(liveValue(owner, user, 'a/b')).shows({ error: { code: 'invalid-argument' } });
  await follow(liveList(owner, user, [], { limt: 1 })).shows({
    error: { code: 'invalid-argument' },
  });
});

// Someone with a user's ID fills their inbox while they are away. Here an inbox asks for no work, so
// each figure is 16 bits lower than a real one.
import { expect, test } from 'vitest';
import { bytes, expectFailure, sample, text } from '../../support/common/assertions.js';
import { minute, statesOf, textsOf } from '../../support/simulated/social.js';
import { networkOf, setLimits, withBothReleases, type Release } from './releases.js';

withBothReleases();

const direct = { safety: 'direct' };
const hour = 60 * minute;
const capacity = 8;

/** Posts until the inbox refuses, and gives the number of letters. */
async function flood({ records }, key, options?) {
  await records.open(key);
  for (let count = 0; ; count++) {
    const error = await records.post(key, sample(10), options).then(
      () => undefined,
      (failure) => failure,
    );
    if (error?.code === 'quota-exceeded') return count;
    if (error) throw error;
  }
}

/** The user has a request that waits, gives out a token, leaves, and is flooded. */
async function flooded(relays: Release[], users: Release) {
  // A smaller inbox, so that the flood is short.
  setLimits(({ inbox }) => inbox, { capacity: [1, capacity, 1024] });
  const world = await networkOf(relays);
  const user = await world.personOf(users);
  const inbox = await user.peer.kv.get(user.user, ['social', '1', 'profile', 'inbox']);
  const token = await user.people.createToken?.();
  await world.settle();
  await user.leave();
  const write = async (message, of = users, invite?) => {
    const sender = await world.personOf(of, direct);
    if (invite) await sender.people.useToken(user.user, invite);
    await sender.messages.send(user.user, { text: message });
    await world.settle();
    const [state] = await statesOf(sender, user);
    await sender.leave();
    return state;
  };
  expect(await write('Early')).toBe('sent');
  const { peer: flooder } = await world.client(users, direct);
  expect(await flood(flooder, inbox)).toBe(capacity - 1);
  const requests = async () => {
    const back = await user.comeBack();
    await world.network.sleep(minute);
    return textsOf(await back.messages.requests()).sort();
  };
  return { ...world, inbox, token, flooder, write, requests };
}

test('on the first release, a flood closes an inbox', async () => {
  const { write, requests } = await flooded(['old', 'old', 'old'], 'old');
  expect(await write('Late')).toBe('queued');
  expect(await requests()).toEqual(['Early']);
});

test.each<[Release[]]>([[['new', 'new', 'new']], [['new', 'old', 'new']]])(
  'on relays %s, a stranger outbids a flood, which pushes out no letter that came before it',
  async (relays) => {
    const { inbox, flooder, write, requests } = await flooded(relays, 'new');
    expect(await flood(flooder, inbox, { maxWork: 6 })).toBeGreaterThanOrEqual(6 * capacity);
    expect(await write('Late')).toBe('sent');
    expect(await write('Unable to bid', 'old')).toBe('queued');
    expect(await requests()).toEqual(['Early', 'Late']);
  },
);

test('a token gets past a flood that no stranger outbids, on old relays too', async () => {
  const { token, write, requests } = await flooded(['old', 'old', 'old'], 'new');
  expect(await write('Stranger')).toBe('queued');
  expect(await write('Invited', 'new', token)).toBe('sent');
  expect(await requests()).toEqual(['Early', 'Invited']);
});

async function withFullInbox(owners: Release = 'new') {
  const world = await networkOf(['new']);
  const [{ peer: owner }, { peer }] = [
    await world.client(owners, direct),
    await world.client('new', direct),
  ];
  const { key } = await owner.records.create({ kind: 'INBOX', capacity: 2, work: 2 });
  await peer.records.open(key);
  const post = (word, maxWork?) => peer.records.post(key, bytes(word), { maxWork });
  for (const word of ['one', 'two']) await post(word, 30);
  const [{ parts }] = world.network.relays;
  const id = key.slice(0, 48);
  const held = () => parts.held.read(id, (index) => [...index.under('')]);
  const bids = async () => (await held()).map(({ leaf }) => leaf.bid).sort((a, b) => a - b);
  return { ...world, owner, key, post, parts, id, held, bids };
}

test('the price is nothing while there is room, rises with a flood, and falls after it', async () => {
  const { network, post, bids } = await withFullInbox();
  expect(await bids()).toEqual([0, 0]);
  await expectFailure(post('no bid'), 'quota-exceeded');
  for (let count = 0; count < 12; count++) await post('flood', 30);
  const [, , lowest] = await bids();
  expect(lowest).toBeGreaterThanOrEqual(6);
  await expect(post('too little', 4)).rejects.toThrow(/now takes \d+ bits of work. Raise maxWork/);
  await network.sleep((lowest - 2) * hour);
  expect(await post('later', 3)).toEqual({ state: 'stored', id: expect.any(String) });
  expect(await bids()).toHaveLength(4);
});

test('an owner on the first release reads and dismisses a letter that has bid', async () => {
  const { owner, key, post, bids } = await withFullInbox('old');
  const { id } = await post('bid', 8);
  expect((await owner.records.letters(key)).map(({ data }) => text(data))).toContain('bid');
  await owner.records.dismiss(key, id);
  expect(await bids()).toEqual([0, 0, undefined]);
});

test("nobody can stamp another's letter anew to have it outbid, or claim work that is not done", async () => {
  const { parts, id, held, bids } = await withFullInbox();
  const record = { id, descriptor: parts.held.meta(id).descriptor };
  const [{ entry }] = await held();
  for (let count = 0; count < 200; count++) {
    const mark = Uint8Array.of(count, 0, 0, 0, 0, 0, 0, count % 2 ? 3 : 200);
    await parts.held.merge(record, [{ ...entry, mark }]);
    expect(await bids()).toEqual([0, 0]);
  }
});

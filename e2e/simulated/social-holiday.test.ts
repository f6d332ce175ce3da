// A message waits out a holiday on a host that promises long terms.
import { expect, test } from 'vitest';
import { holdingsOf } from '../../src/core/peer/holdings.js';
import { expectSameBytes, readAll, sample } from '../support/common/assertions.js';
import { cheapened } from '../support/simulated/cheap-work.js';
import { a, oneOperator } from '../support/simulated/hosts.js';
import { isFull } from '../support/common/size.js';
import { day, hour, lasting } from '../support/simulated/lasting.js';
import { minute, quick, society, textsOf } from '../support/simulated/social.js';

const quotas = { term: 365 * day, storageBytes: 1e6, replicaBytes: 1e6 };
const attached = sample(100_000);
const text = 'A message that is longer than the start which a request shows. '.repeat(20);

/** The sender writes to someone whom they have never met, and never returns. */
async function writeAndLeave({ person, network }, to) {
  const sender = await person('Sender');
  const file = await network.clock.run(sender.files.add(attached, { name: 'chart' }));
  await sender.messages.send(to, { text, attachments: [file] });
  await network.sleep(minute);
  expect((await sender.messages.list(to)).items).toMatchObject([{ state: 'sent' }]);
  await sender.leave();
  return sender.user;
}

async function expectMessage({ settle }, receiver, from) {
  await settle().then(settle);
  expect(await receiver.messages.requests()).toMatchObject([{ user: from }]);
  await receiver.messages.accept(from).then(settle);
  const { items } = await receiver.messages.list(from);
  expect(textsOf({ items })).toEqual([text]);
  expectSameBytes(await readAll(receiver.peer.files.read(items[0].attachments[0].link)), attached);
}

/** Writes new records and files from ever new links, until the host takes not even small ones. */
async function flood(network) {
  for (const size of [30_000, 3000, 300]) {
    for (let isTaken = true; isTaken;) {
      await network.sleep(hour / 60);
      const { peer } = await network.join({ ...oneOperator, webrtc: false });
      isTaken = false;
      while ((await peer.kv.set(await peer.users.create(), [], sample(size))).state === 'stored') {
        isTaken = true;
      }
      while (await peer.files.add(sample(3 * size), { replicas: 1 }).catch(() => false));
      await peer.close();
    }
  }
}

test("on one host, a stranger's first message waits 60 days with its attachment, through a flood that ends in a week", async () => {
  const network = await lasting({ relays: 0 });
  const startHost = () => network.addHost(a, { storage: a }, { quotas });
  const host = await startHost();
  const world = await society(network, { ...oneOperator, wrap: cheapened });
  const receiver = await world.person('Receiver');
  await world.settle();
  await receiver.leave();
  const from = await writeAndLeave(world, receiver.user);
  const wait = (time) => (isFull ? network.sleep(time) : network.pass(time));
  const tryWriting = async () => {
    const { peer } = await network.join({ ...oneOperator, webrtc: false });
    const { state } = await peer.kv.set(await peer.users.create(), [], sample(20_000));
    const isHeld = await peer.files.add(sample(50_000), { replicas: 1 }).then(Boolean, () => false);
    await peer.close();
    return [state, isHeld];
  };

  await network.pass(day, minute);
  await flood(network);
  const { records, replicas } = await holdingsOf(host.parts);
  expect(Math.min(records.bytes, replicas.bytes)).toBeGreaterThan(0.99e6);
  await wait(6 * day);
  expect(await tryWriting()).toEqual(['queued', false]);
  await wait(day + 2 * hour);
  expect(await tryWriting()).toEqual(['stored', true]);

  await network.removeRelay(host);
  await startHost();
  await wait(52 * day);
  await expectMessage(world, await receiver.comeBack(), from);
});

test('it waits as long for someone who has never been online', async () => {
  const network = await lasting({ relays: 2 });
  const world = await society(network, quick);
  const receiver = await world.device({ attach: false });
  await receiver.leave();
  const from = await writeAndLeave(world, receiver.user);
  await network.pass(60 * day, minute);
  await expectMessage(world, await receiver.comeBack({ attach: true }), from);
});

test('a file that is removed is withdrawn, from a device that never had it too, and one may expire', async () => {
  const network = await lasting({ relays: 2 });
  const { person, newDevice, settle } = await society(network, quick);
  const phone = await person('Owner');
  const expires = new Date(network.wall + day);
  const add = (options) => network.clock.run(phone.files.add(attached, options));
  const [removed, expiring] = [await add(), await add({ expires })];
  await settle();
  const { peer } = await network.join({ safety: 'direct', webrtc: false });
  const termsOf = async ({ link }) => (await peer.files.replicas(link)).map(network.daysUntil);
  expect([await termsOf(removed), await termsOf(expiring)]).toEqual([
    [365, 365],
    [1, 1],
  ]);
  const phrase = await phone.phrase();
  await phone.leave();
  const laptop = await newDevice(phrase);
  await laptop.files.remove(removed.link);
  await network.clock.run(laptop.sync());
  expect(await termsOf(removed)).toEqual([]);
  await phone.comeBack();
  await network.pass(2 * day, 16 * minute);
  expect([await termsOf(removed), await termsOf(expiring)]).toEqual([[], []]);
  expect(await laptop.files.list()).toMatchObject([{ link: expiring.link, expires }]);
});

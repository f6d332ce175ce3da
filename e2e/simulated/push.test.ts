// Who is woken, when, and how often. The posts to push services end at a stand-in here.
import { expect, test, vi } from 'vitest';
import { byText } from '../../src/common/sorted.js';
import { servePush } from '../../src/tools/host/push.js';
import { toolLimits } from '../../src/tools/limits.js';
import { expectFailure } from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { newSubscription } from '../support/node/push-service.js';
import { cheapened } from '../support/simulated/cheap-work.js';
import { simulate } from '../support/simulated/simulated.js';
import { day, minute, quick, society } from '../support/simulated/social.js';

async function withHost({ relays = 1, options = quick } = {}) {
  const network = await simulate({ relays });
  const world = await society(network, options);
  const posts = [];
  const service = {
    outcomes: [],
    accepts: () => true,
    async post({ endpoint }) {
      posts.push(new URL(endpoint).pathname);
      return service.outcomes.shift() ?? { kind: 'sent' };
    },
  };
  const serve = ({ parts }) => network.clock.run(servePush(parts, service));
  const [host] = network.relays;
  await serve(host);
  const target = (name) => ({
    host: host.parts.self.id,
    subscription: newSubscription(`https://push.example/${name}`).json,
  });
  const subscribe = async (person, name = 'phone') => {
    await network.clock.run(person.push.subscribe(target(name)));
    await world.settle();
  };
  /** Sends a message, and gives the pushes that it led to. */
  const send = async (from, to) => {
    posts.length = 0;
    await from.messages.send(to.user, { text: 'Hello' });
    await network.sleep(minute);
    return posts.toSorted(byText);
  };
  return { ...world, host, posts, service, serve, target, subscribe, send };
}

test('nobody is woken until they subscribe, and then each device is, by strangers and contacts', async () => {
  const { network, contacts, person, newDevice, subscribe, send } = await withHost();
  const [contact, phone] = await contacts();
  expect(await phone.push.current()).toBeUndefined();
  expect(await send(contact, phone)).toEqual([]);
  const laptop = await newDevice(await phone.phrase());
  await subscribe(phone);
  await subscribe(laptop, 'laptop');
  await laptop.leave();
  expect(await send(contact, phone)).toEqual(['/laptop', '/phone']);
  expect(await send(phone, contact)).toEqual([]);

  await network.clock.run(phone.push.unsubscribe());
  expect(await phone.push.current()).toBeUndefined();
  await phone.leave();
  expect(await send(await person('Stranger'), phone)).toEqual(['/laptop']);
});

test('a receiver who is woken finds the request, and a sender may leave once it has synced', async () => {
  const { network, person, subscribe, posts, settle } = await withHost();
  const [sender, receiver] = [await person('Sender'), await person('Receiver')];
  await subscribe(receiver);
  await receiver.leave();
  await sender.peer.detach();
  await sender.messages.send(receiver.user, { text: 'Hello' });
  await network.sleep(minute);
  await sender.peer.attach();
  await network.clock.run(sender.sync());
  await sender.leave();
  await settle();
  expect(posts).toEqual(['/phone']);
  const back = await receiver.comeBack();
  await settle();
  expect(await back.messages.requests()).toHaveLength(1);
});

test('a host that holds none of the mail wakes its subscriber, and sees no sender', async () => {
  const { host, contacts, subscribe, send } = await withHost({
    relays: 6,
    options: { wrap: cheapened },
  });
  Object.assign(host.parts.writeAdmission, { quota: 0 });
  const [contact, phone] = await contacts();
  const calls = [];
  const accept = vi.spyOn(host.parts.handlers, 'accept');
  await subscribe(phone);
  await phone.leave();
  host.parts.callReceiver.taking.on(() => calls.push(accept.mock.lastCall[1]));
  expect([await send(contact, phone), await send(contact, phone)]).toEqual([
    ['/phone'],
    ['/phone'],
  ]);
  expect(host.parts.held.all().filter(([, { newest }]) => newest)).toEqual([]);
  expect(calls.map(({ origin }) => origin)).toEqual(['circuit', 'circuit']);
  expect(calls[0].session).not.toBe(calls[1].session);
});

test('a blocked user wakes nobody, until they are unblocked', async () => {
  const { contacts, person, subscribe, send, settle } = await withHost();
  const [[contact, phone], stranger] = [await contacts(), await person('Stranger')];
  await subscribe(phone);
  await phone.people.set(contact.user, { blocked: true }).then(settle);
  expect(await send(contact, phone)).toEqual([]);
  expect(await send(stranger, phone)).toEqual(['/phone']);
  await phone.people.set(contact.user, { blocked: false }).then(settle);
  expect(await send(contact, phone)).toEqual(['/phone']);
});

test('a burst of messages makes one push at once, and one more after the pause', async () => {
  const { network, contacts, subscribe, posts } = await withHost();
  const [contact, phone] = await contacts();
  await subscribe(phone);
  for (let count = 0; count < 10; count++) {
    await contact.messages.send(phone.user, { text: `${count}` });
    await network.sleep(2000);
  }
  expect(posts).toHaveLength(1);
  await network.sleep(5 * minute);
  expect(posts).toHaveLength(2);
});

test('a push is tried again when its service asks, and a subscription that is gone is dropped', async () => {
  const { network, contacts, subscribe, send, posts, service } = await withHost();
  const [contact, phone] = await contacts();
  await subscribe(phone);
  await phone.leave();
  service.outcomes.push(
    { kind: 'failed', reason: 'busy', retryAfter: 5 * minute },
    { kind: 'gone' },
  );
  expect(await send(contact, phone)).toHaveLength(1);
  await network.sleep(5 * minute);
  expect(posts).toHaveLength(2);
  expect(await send(contact, phone)).toEqual([]);
});

test.runIf(isFull)(
  'a host that was down is told of a message, and of an end, once it is back',
  async () => {
    const { network, host, contacts, subscribe, send, posts } = await withHost({ relays: 4 });
    const [contact, phone] = await contacts();
    await subscribe(phone);
    const subscriptions = async () => (await host.peer.tables.keys('push', 'subscriptions')).keys;
    host.machine.set('down');
    expect(await send(contact, phone)).toEqual([]);
    host.machine.set('up');
    await network.sleep(3 * minute);
    expect(posts).toEqual(['/phone']);

    host.machine.set('down');
    await network.clock.run(phone.push.unsubscribe());
    expect(await subscriptions()).toHaveLength(1);
    host.machine.set('up');
    await network.sleep(12 * minute);
    expect(await subscriptions()).toEqual([]);
  },
);

test('subscriptions are bounded in rate, and end when nobody renews them', async () => {
  const { network, host, person, target } = await withHost();
  const { peer, push, leave } = await person('Many');
  const subscribe = async (number) => {
    const subscribe = number.toString(16).padStart(32, '0');
    const request = { version: 1, subscribe, subscription: target('a').subscription, muted: [] };
    const reply = await peer.messages.call(
      host.parts.self.id,
      Buffer.from(JSON.stringify(request)),
    );
    return JSON.parse(Buffer.from(reply)).refused;
  };
  const [, burst] = toolLimits.push.newSubscriptions;
  const refusals = await Promise.all(Array.from({ length: burst + 9 }, (_, at) => subscribe(at)));
  expect(refusals.filter(Boolean)).toEqual(Array(9).fill('busy'));
  await expectFailure(network.clock.run(push.subscribe(target('b'))), 'busy');
  expect(await subscribe(0)).toBeUndefined();
  await leave();
  host.skew += toolLimits.push.subscriptionLife;
  await network.sleep(day);
  expect((await host.peer.tables.keys('push', 'subscriptions')).keys).toEqual([]);
});

test('a wrong target gets an error that says so', async () => {
  const { network, person, target } = await withHost({ relays: 2 });
  const { push } = await person('One');
  const host = network.relays[1].parts.self.id;
  const subscribe = (change) => network.clock.run(push.subscribe({ ...target('a'), ...change }));
  await expectFailure(subscribe({ host }), 'unsupported', /sends no notifications/);
  await expectFailure(subscribe({ host: 'https://voile.example' }), 'invalid-argument', /peer ID/);
  await expectFailure(subscribe({ subscription: {} }), 'invalid-argument', /toJSON/);
  expect(await push.current()).toBeUndefined();
});

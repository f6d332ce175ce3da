// Clients and servers that break the rules of services, and of HTTP.
import { expect, test } from 'vitest';
import { concat } from '../../src/core/base/crypto/bytes.js';
import { limits } from '../../src/core/base/limits.js';
import { encode } from '../../src/core/base/wire/cbor.js';
import { parseAddress, secretsOf } from '../../src/core/talk/services/address.js';
import { proveUser } from '../../src/core/talk/services/user-proof.js';
import {
  bytes,
  expectFailure,
  mailbox,
  readAll,
  streamOf,
  text,
} from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { echo, rogueClient, talkTo, withService } from '../support/simulated/services.js';

const { clients, streamsPerClient, sharedStreams, usualWindow, maxWindow } = limits.services;
const data = (payload) => concat(Uint8Array.of(0), payload);

test('a flood fills a service only to its bounds, and earlier clients go on', async () => {
  let handled = 0;
  const { network, join, client, address } = await withService((stream) => {
    handled++;
    return echo(stream);
  });
  const between = await join();
  const held = await talkTo(client, address);
  await (await talkTo(between, address)).close();

  const flood = [];
  for (let left = 3; left > 0; left--) {
    const rogue = await rogueClient(network, await join(), address);
    for (let index = 0; index < 900; index++) {
      flood.push(rogue.open({ client: new Uint8Array(16).fill(index % 150, left) }));
    }
  }
  await network.sleep(15_000);
  expect(flood.filter(({ events }) => events[0][1] === 'busy').length).toBeGreaterThan(1000);
  expect(handled).toBeLessThanOrEqual(clients * streamsPerClient + sharedStreams);
  await expectFailure((await join()).peer.services.connect(address), 'busy', /no room/);

  // The flood goes on while one client resumes its stream, and both open new ones.
  client.machine.set('down');
  client.machine.set('up');
  expect(await held.say('still here')).toBe('still here');
  for (const earlier of [client, between, between]) {
    expect(await (await talkTo(earlier, address)).say('again')).toBe('again');
  }

  for (const { carrier } of flood) carrier.reset();
  await network.sleep(limits.services.resumeTime + 1000);
  expect(await (await talkTo(await join(), address)).say('newcomer')).toBe('newcomer');
});

test.runIf(isFull)(
  'a flood of circuits leaves room at the entry for a client who is there',
  async () => {
    const { network, join, owner, client, address } = await withService();
    const held = await talkTo(client, address);
    const rogue = await rogueClient(network, await join(), address);
    const token = new Uint8Array(16);
    const { circuits } = limits.services;
    for (let left = circuits + 30; left > 0; left--) {
      const session = await rogue.newSession();
      await rogue.open({ client: token }, session).next();
    }
    await network.sleep(1000);
    // Beside those are the last that was refused, and the first, which never asked for a stream.
    expect(owner.parts.hop.circuits).toBe(circuits + 2);
    client.machine.set('down');
    client.machine.set('up');
    expect(await held.say('resumed')).toBe('resumed');
    expect(await (await talkTo(client, address)).say('another')).toBe('another');
  },
);

test('circuits that ask for nothing leave room for a client that resumes', async () => {
  const { network, join, owner, client, address } = await withService();
  const held = await talkTo(client, address);
  const rogue = await rogueClient(network, await join(), address);
  const { unusedCircuits } = limits.onion;
  for (let left = unusedCircuits + 20; left > 0; left--) (await rogue.newSession()).hold();
  await network.sleep(1000);
  expect(owner.parts.hop.circuits).toBe(unusedCircuits + 1);
  client.machine.set('down');
  client.machine.set('up');
  expect(await held.say('resumed')).toBe('resumed');
});

test.each([
  ['more than its limit', Array(usualWindow / 32_768 + 1).fill(data(new Uint8Array(32_768)))],
  ['data after its end', [data(bytes('a')), encode(['end']), data(bytes('b'))]],
  ['an empty piece', [data(bytes(''))]],
  ['junk', [bytes('junk')]],
  [
    'an acknowledgement of what was never sent',
    [encode(['ack', { received: 5, limit: 9, inputOver: false, outputOver: false }])],
  ],
])('a client that sends %s loses its stream', async (_, messages) => {
  const arrivals = mailbox();
  const { network, client, owner, address } = await withService(arrivals.listener, { relays: 4 });
  const { carrier } = (await rogueClient(network, client, address)).open();
  for (const message of messages) carrier.send(message.slice());
  await network.sleep(2000);
  await expectFailure((await arrivals.next()).writable.getWriter().closed, 'bad-data');
  expect([carrier.open, owner.parts.runtime.dropped]).toEqual([false, 1]);
});

test('a client that allows any amount and acknowledges none holds one window, and no more', async () => {
  let written = 0;
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(((written += 65_536), 65_536))),
  });
  const { network, client, address } = await withService(({ writable }) =>
    endless.pipeTo(writable),
  );
  const progress = { received: 0, limit: 2 ** 50, inputOver: false, outputOver: false };
  (await rogueClient(network, client, address)).open({ progress });
  await network.sleep(20_000);
  expect(written).toBeGreaterThanOrEqual(maxWindow);
  expect(written).toBeLessThan(1.2 * maxWindow);
});

test('a request that comes late displaces no carrier, and opens no second stream', async () => {
  let handled = 0;
  const { network, client, address } = await withService((stream) => (handled++, echo(stream)));
  const rogue = await rogueClient(network, client, address);
  const current = rogue.open({ attempt: 2 });
  const { id } = current.request;
  await current.next();
  expect(await rogue.open({ id, attempt: 1 }).next()).toBe('closed');
  current.carrier.send(data(bytes('hello')));
  expect(await current.next()).toBe('hello');
  current.carrier.send(encode(['reset', 'aborted']));
  expect(await rogue.open({ id, attempt: 3 }).next()).toEqual(['reset', 'aborted']);
  expect(await rogue.open({ resumes: true }).next()).toEqual(['reset', 'lost']);
  expect(handled).toBe(1);
});

test("a user's proof opens one stream at one service", async () => {
  const { network, owner, client } = await withService();
  const user = await client.peer.users.create();
  const { address } = await owner.peer.services.listen('few', echo, { allow: [user] });
  const rogue = await rogueClient(network, client, address);
  const account = client.parts.users.require(user);
  const purpose = { instance: rogue.instance.key, id: new Uint8Array(16) };
  for (const proof of [
    proveUser(account, 'another.voile', purpose),
    proveUser(account, address, { ...purpose, instance: rogue.keys.owner }),
    proveUser(account, address, { ...purpose, id: new Uint8Array(16).fill(1) }),
  ]) {
    expect(await rogue.open({ ...purpose, user: proof }).next()).toEqual([null, 'not-authorized']);
  }
  const proof = proveUser(account, address, purpose);
  expect((await rogue.open({ ...purpose, user: proof }).next())[0]).toBe('ack');
});

test('one who knows only the address cannot overwrite its record', async () => {
  const { network, join, client, address } = await withService();
  const { record, context, instance } = await rogueClient(network, client, address);
  const guessed = secretsOf(client.parts.runtime.primitives, parseAddress(address));
  const stopped = { tag: instance.tag, key: instance.key };
  await expectFailure(network.clock.run(record.publish(guessed, stopped, context)), 'bad-data');
  expect(await (await talkTo(await join(), address)).say('as before')).toBe('as before');
});

test('a site answers bad requests with 400, serves old and waiting clients, and logs none of it', async () => {
  const { network, owner, client } = await withService();
  const { address } = await owner.peer.services.serve('site', async (request) => {
    return new Response(`${new URL(request.url).pathname} ${await request.text()}`);
  });
  const send = async (request, ends = true) => {
    const { readable, writable } = await client.peer.services.connect(address);
    const writing = streamOf(bytes(request), 30_000).pipeTo(writable, { preventClose: !ends });
    const [answer] = await Promise.all([readAll(readable), Promise.allSettled([writing])]);
    return text(answer);
  };
  const post = 'POST / HTTP/1.1\r\nhost: a\r\n';
  for (const request of [
    '',
    '\u0016\u0003\u0001 TLS',
    'HTTP/1.1 200 OK\r\n\r\n',
    'GET / HTTP/1.1\r\n\r\n',
    'TRACE / HTTP/1.1\r\nhost: a\r\n\r\n',
    'GET data:text HTTP/1.1\r\nhost: a\r\n\r\n',
    `${post}content-length: 1\r\ntransfer-encoding: chunked\r\n\r\n`,
    `${post}content-length: -1\r\n\r\n`,
    `${post}x: ${'x'.repeat(70_000)}\r\n\r\n`,
  ]) {
    expect(await send(request)).toMatch(/^HTTP\/1.1 400 /);
  }
  expect(await send(`${post}content-length: 9\r\n\r\nshort`)).toMatch(/^HTTP\/1.1 500 /);
  expect(await send(`${post}transfer-encoding: chunked\r\n\r\nzz\r\n`)).toMatch(/^HTTP\/1.1 500 /);
  expect(await send('GET / HT', false)).toMatch(/^HTTP\/1.1 408 /);
  expect(await send('GET http://other.test/old HTTP/1.0\r\n\r\n')).toMatch(/close\r\n\r\n\/old $/);
  expect(await send(`${post}expect: 100-continue\r\ncontent-length: 2\r\n\r\nhi`)).toMatch(
    /^HTTP\/1.1 100 Continue\r\n\r\nHTTP\/1.1 200 [^]*\/ hi/,
  );
  expect(network.reports).toEqual([]);
});

test('a response that is cut short or malformed is an error, and one that ends with its stream is whole', async () => {
  let answer;
  const { client, address } = await withService(({ writable }) =>
    streamOf(bytes(answer), 7).pipeTo(writable),
  );
  const fetch = (given, init?) => (
    (answer = given),
    client.peer.services.fetch(address, '/', init)
  );
  const ok = 'HTTP/1.1 200 OK\r\n';
  for (const head of [
    '',
    'SSH-2.0-OpenSSH\r\n',
    'HTTP/1.1 101 \r\n\r\n',
    'HTTP/1.1 999 \r\n\r\n',
  ]) {
    await expectFailure(fetch(head), 'bad-data', /HTTP/);
  }
  await expectFailure(fetch('HTTP/1.1 102 \r\n\r\n'.repeat(99)), 'bad-data', /informational/);
  for (const rest of [
    'content-length: 9\r\n\r\nshort',
    'transfer-encoding: chunked\r\n\r\n1\r\na\r\n',
  ]) {
    await expectFailure((await fetch(ok + rest)).text(), 'bad-data');
  }
  const hinted = await fetch(
    `HTTP/1.1 103 \r\n\r\n${ok}set-cookie: a=1\r\nset-cookie: b=2\r\n\r\nall`,
  );
  expect([hinted.headers.getSetCookie(), await hinted.text()]).toEqual([['a=1', 'b=2'], 'all']);
  const early = await fetch('HTTP/1.1 413 \r\n\r\n', { method: 'PUT', body: new Uint8Array(3e6) });
  expect([early.status, await early.text()]).toEqual([413, '']);
});

test("a handler's body that fails, or is not of its stated length, never passes for whole", async () => {
  const { network, owner, client } = await withService();
  const cancelled = mailbox();
  const bodies = {
    '/short': () => new Response('short', { headers: { 'content-length': '9' } }),
    '/long': () => new Response('long', { headers: { 'content-length': '2' } }),
    '/fails': () =>
      new Response(new ReadableStream({ pull: () => Promise.reject(new Error('x')) })),
    '/waits': () => new Response(new ReadableStream({ cancel: cancelled.listener })),
  };
  const { address } = await owner.peer.services.serve('site', ({ url }) =>
    bodies[new URL(url).pathname](),
  );
  const fetch = (path) => client.peer.services.fetch(address, path);
  for (const path of ['/short', '/long', '/fails']) {
    await expectFailure((await fetch(path)).text(), 'remote-error');
  }
  await (await fetch('/waits')).body.cancel();
  await network.clock.run(cancelled.next());
  expect(network.reports.splice(0)).toHaveLength(3);
});

// Services while hops, networks and peers come and go.
import { expect, onTestFinished, test } from 'vitest';
import { limits } from '../../src/core/base/limits.js';
import { nativePrimitives } from '../../src/hosts/node/crypto/primitives.js';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  mailbox,
  readAll,
  sample,
  streamOf,
  text,
} from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { loadFirstRelease } from '../support/simulated/first-release.js';
import { onNetwork } from '../support/simulated/releases.js';
import { echo, talkTo, withService } from '../support/simulated/services.js';

const { connectTime, resumeTime, publishInterval } = limits.services;

/** The relays that have moved most bytes in the next moment, which are the stream's hops. */
async function busiestRelays(network) {
  const moved = new Map(network.relays.map(({ machine }) => [machine, 0]));
  const stop = network.wires.delivered.on(({ to, data }) => {
    if (moved.has(to)) moved.set(to, moved.get(to) + data.length);
  });
  await network.sleep(400);
  stop();
  return [...moved].filter(([, count]) => count > 30_000).map(([machine]) => machine);
}

test.each(isFull ? ['down', 'silent'] : ['silent'])(
  'no byte is lost or repeated while one hop after another goes %s',
  async (condition) => {
    const { network, client, address } = await withService(echo, { relays: 12 });
    client.machine.bytesPerMillisecond = 400;
    const data = sample(isFull ? 30_000_000 : 5_000_000);
    const { readable, writable } = await client.peer.services.connect(address);
    let isDone = false;
    const passing = Promise.all([readAll(readable), streamOf(data, 9999).pipeTo(writable)]).finally(
      () => (isDone = true),
    );
    let losses = 0;
    for (let lost; !isDone;) {
      const hops = await busiestRelays(network);
      if (hops.length === 0) continue;
      lost?.set('up');
      (lost = hops[losses++ % hops.length]).set(condition);
      await network.sleep(2000);
    }
    expectSameBytes((await passing)[0], data);
    expect(losses).toBeGreaterThan(3);
  },
);

test.each(['client', 'owner'])(
  'a stream survives when its %s changes network, or sleeps',
  async (who) => {
    const world = await withService();
    const { machine } = world[who];
    const { say } = await talkTo(world.client, world.address);
    machine.set('down');
    machine.host = '99.1.0.1';
    const said = say('moved');
    await world.network.sleep(3000);
    machine.set('up');
    expect(await said).toBe('moved');

    machine.set('silent');
    const slept = say('slept');
    await world.network.sleep(45_000);
    machine.set('up');
    expect(await slept).toBe('slept');
  },
);

test('a stream that is idle for longer than every timeout goes on', async () => {
  const { network, client, address } = await withService(echo, { relays: 4 });
  const { say } = await talkTo(client, address);
  await network.sleep(2.5 * limits.stream.idleTime);
  expect(await network.time(async () => expect(await say('still')).toBe('still'))).toBeLessThan(
    500,
  );
});

test('a stream that cannot be resumed fails at both ends', async () => {
  const arrivals = mailbox();
  const { network, owner, client, address } = await withService(arrivals.listener);
  const near = await client.peer.services.connect(address);
  const far = await arrivals.next();
  owner.machine.set('down');
  const failures = [near, far].flatMap(({ readable, writable }) =>
    [readAll(readable), writable.close()].map((work) =>
      expectFailure(work, 'unreachable', /could not be resumed within 60 s/),
    ),
  );
  const time = await network.time(() => Promise.all(failures));
  expect(time).toBeGreaterThanOrEqual(resumeTime);
  expect(time).toBeLessThan(resumeTime + 5000);
});

test('when a service crashes and restarts, old streams fail at once and new ones work', async () => {
  const { network, join, owner, client, address } = await withService();
  const { reader } = await talkTo(client, address);
  const failing = expectFailure(reader.read(), 'unreachable', /stopped or restarted/);
  owner.machine.set('down');
  await owner.peer.close();
  await (await join({ storage: 'owner' })).peer.services.listen('name', echo);
  expect(await network.time(() => failing)).toBeLessThan(5000);
  expect(await (await talkTo(client, address)).say('again')).toBe('again');
});

// The circuit is cut at each moment of a short exchange in turn, so every message is lost once.
test('wherever the circuit breaks, the handler runs once and both ends finish cleanly', async () => {
  const outcomes = [];
  const { network, client, address } = await withService(
    (stream) => outcomes.push(echo(stream).then(() => 'clean')),
    { relays: 5 },
  );
  const ask = async (words) => {
    const { readable, writable } = await client.peer.services.connect(address);
    const [answer] = await Promise.all([
      readAll(readable),
      streamOf(bytes(words), 9).pipeTo(writable),
    ]);
    return text(answer);
  };
  await ask('warm');
  const whole = await network.time(() => ask('timed'));
  const moments = Array.from({ length: 12 }, (_, step) => (1.3 * whole * step) / 11);
  for (const moment of moments) {
    const asking = ask(`at ${moment}`);
    await network.sleep(moment);
    client.machine.set('down');
    client.machine.set('up');
    expect(await asking).toBe(`at ${moment}`);
    await network.sleep(3000);
    await ask('warm');
  }
  expect(await Promise.all(outcomes)).toEqual(Array(2 + 2 * moments.length).fill('clean'));
});

test.each(['down', 'silent'])(
  'a service that is %s is unreachable in the stated time, and says when it was last seen',
  async (condition) => {
    const { network, owner, client, address } = await withService(echo, { relays: 4 });
    await network.sleep(1.5 * publishInterval);
    const leftAt = network.wall;
    owner.machine.set(condition);
    let error;
    const time = await network.time(async () => {
      error = await expectFailure(
        client.peer.services.connect(address),
        'unreachable',
        /not answer/,
      );
    });
    expect(time).toBeLessThanOrEqual(connectTime + 1);
    const seen = Date.parse(/last seen at (\S+Z)/.exec(error.message)[1]);
    expect(leftAt - seen).toBeLessThan(publishInterval);
    expect(leftAt - seen).toBeGreaterThan(0);

    owner.machine.set('up');
    expect(await (await talkTo(client, address)).say('back')).toBe('back');
  },
);

test('an address that was never served is unreachable at once', async () => {
  const [{ address }, { network, client }] = [
    await withService(),
    await withService(echo, { seed: 2 }),
  ];
  const time = await network.time(() =>
    expectFailure(client.peer.services.connect(address), 'unreachable', /never been online/),
  );
  expect(time).toBeLessThan(3000);
});

test('two peers with one key share the load, and each stands in for the other', async () => {
  const naming = (name) => (stream) => streamOf(bytes(name), 9).pipeTo(stream.writable);
  const { join, owner, client, address } = await withService(naming('first'));
  const second = await join();
  const key = await owner.peer.services.export('name');
  await second.peer.services.listen('name', naming('second'), { key });
  const answers = async (count) => {
    const names = new Set<string>();
    for (let left = count; left > 0; left--) {
      const stream = await client.peer.services.connect(address, { safety: { fresh: true } });
      names.add(text(await readAll(stream.readable)));
      await stream.writable.close();
    }
    return [...names].sort();
  };
  expect(await answers(8)).toEqual(['first', 'second']);
  owner.machine.set('silent');
  expect(await answers(5)).toEqual(['second']);
});

test('a service whose clock is a day off, and steps back, is still found', async () => {
  const { join, owner, service, address } = await withService();
  for (const days of [1, -1]) {
    await service.cancel();
    owner.skew = days * 86_400_000;
    Object.assign(service, await owner.peer.services.listen('name', echo));
    expect(await (await talkTo(await join(), address)).say('found')).toBe('found');
  }
});

test.runIf(isFull)('streams that have ended leave nothing behind', async () => {
  const { network, client, address } = await withService(echo, { relays: 4 });
  const { sharedStreams } = limits.services;
  for (let round = 0; round < 3; round++) {
    const opening = Array.from({ length: sharedStreams * 0.75 }, () => talkTo(client, address));
    const streams = await Promise.all(opening);
    await Promise.all(streams.map(({ close, writer }) => (round % 2 ? writer.abort() : close())));
    await (await talkTo(client, address)).close();
  }
  await network.sleep(1000);
  expect(client.parts.services.isInUse).toBe(false);
});

test('a client that only waits notices a silent hop, and gets what was written meanwhile', async () => {
  const arrivals = mailbox();
  const { network, client, address } = await withService(arrivals.listener, { relays: 10 });
  const { reader } = await talkTo(client, address);
  const writer = (await arrivals.next()).writable.getWriter();
  let guard;
  network.wires.delivered.on(({ from, to, data }) => {
    guard = to === client.machine && data.length > 10_000 ? from : guard;
  });
  await writer.write(sample(20_000));
  await reader.read();
  await network.sleep(5000);
  guard.set('silent');
  await writer.write(bytes('news'));
  const time = await network.time(async () =>
    expect(text((await reader.read()).value)).toBe('news'),
  );
  expect(time).toBeGreaterThan(1000);
  expect(time).toBeLessThan(40_000);
});

test.runIf(isFull)('relays of the first release carry a service', async () => {
  const release = await loadFirstRelease();
  onTestFinished(() => release.remove());
  for (const code of ['old', 'mixed']) {
    await onNetwork(release, { code, seed: 1, primitives: nativePrimitives }, async ({ join }) => {
      const { address } = await (
        await join({}, { isOld: false })
      ).peer.services.listen('name', echo);
      expect(await (await talkTo(await join({}, { isOld: false }), address)).say(code)).toBe(code);
    });
  }
});

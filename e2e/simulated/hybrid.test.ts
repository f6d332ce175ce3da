// The hybrid handshake beside that of the first release: who gets which, and who can change that.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { utf8 } from '../../src/core/base/crypto/bytes.js';
import { kemSizes } from '../../src/core/base/crypto/kem.js';
import { signDialInfo } from '../../src/core/base/wire/dial-info.js';
import { pipePair } from '../../src/core/net/link/pipes.js';
import { openCircuit } from '../../src/core/net/onion/circuit.js';
import { parseRoute } from '../../src/core/talk/calls/route-text.js';
import { nativePrimitives } from '../../src/hosts/node/crypto/primitives.js';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  mailbox,
  readAll,
  sample,
} from '../support/common/assertions.js';
import { isFull } from '../support/common/size.js';
import { loadFirstRelease } from '../support/simulated/first-release.js';
import { onNetwork } from '../support/simulated/releases.js';
import { simulate } from '../support/simulated/simulated.js';

let release;
beforeAll(async () => void (release = await loadFirstRelease()));
afterAll(() => release?.remove());

const direct = { safety: 'direct', serve: false };
const hybridOf = async ({ peer }) => (await peer.status()).hybrid;

/** A value, a watch, a file, and calls by a route and by ID go from one peer to the other. */
async function exchange({ peer: owner, id }, { peer: reader }) {
  const user = await owner.users.create();
  const changes = mailbox();
  await reader.kv.watch(user, ['a'], changes.listener);
  expect(await owner.kv.set(user, ['a'], 1)).toEqual({ state: 'stored' });
  expect((await changes.next()).value).toBe(1);
  const file = sample(300_000);
  expectSameBytes(await readAll(reader.files.read(await owner.files.add(file))), file);
  const calls = await owner.messages.onCall(({ data }) => data);
  for (const target of [await owner.routes.create(), id]) {
    expect(await reader.messages.call(target, bytes('a call'))).toEqual(bytes('a call'));
  }
  await calls.cancel();
}

describe.each(['old', 'mixed', 'new'])('among %s relays', (code) => {
  const cases = Array.from({ length: isFull ? 20 : 1 }, (_, index) => index + 1).flatMap((seed) =>
    (code === 'mixed' ? [1, 2, 4] : [2]).map((hops) => [hops, seed]),
  );
  test.each(cases)('old and new peers reach each other over %i hops (seed %i)', (hops, seed) =>
    onNetwork(release, { code, seed, primitives: nativePrimitives }, async ({ join }) => {
      const peers = [];
      for (const isOld of [true, false, false]) {
        peers.push(await join({ safety: { hops } }, { isOld }));
      }
      const [old, first, second] = peers;
      await exchange(old, first);
      await exchange(first, old);
      await exchange(first, second);
      expect(await hybridOf(second)).toBe({ old: 'none', mixed: 'some', new: 'all' }[code]);
      expect(first.parts.runtime.dropped + old.parts.runtime.dropped).toBe(0);
    }),
  );
});

test('a mesh of old and new peers goes on without relays', () =>
  onNetwork(release, { code: 'mixed', seed: 1 }, async ({ network, start }) => {
    const peers = [];
    while (peers.length < 8) {
      peers.push(await start({ serve: true }, { isOld: peers.length % 2 === 0 }));
    }
    await network.sleep(10_000);
    for (const { machine } of network.relays) machine.set('down');
    await network.sleep(30_000);
    await exchange(peers[0], peers[1]);
    await exchange(peers[1], peers[2]);
    await exchange(peers[1], peers[3]);
  }));

test('the status says how much is hybrid', async () => {
  for (const [code, expected] of [
    ['new', 'all'],
    ['mixed', 'some'],
    ['old', 'none'],
  ]) {
    await onNetwork(release, { code, seed: 1 }, async ({ join }) => {
      const joined = await join({}, { isOld: false });
      await joined.peer.blocks.put(sample(10));
      expect(await hybridOf(joined)).toBe(expected);
    });
  }
});

test('with `hybridOnly`, a peer uses the new relays and peers, and refuses the others', () =>
  onNetwork(release, { code: 'mixed', seed: 1, relays: 8 }, async ({ network, start, join }) => {
    const strict = { hybridOnly: true };
    const [first, second] = [await join(strict), await join(strict)];
    await exchange(first, second);
    expect([await hybridOf(first), await hybridOf(second)]).toEqual(['all', 'all']);

    const old = await join({}, { isOld: true });
    await old.peer.messages.onCall(({ data }) => data);
    const call = first.peer.messages.call(await old.peer.routes.create(), bytes(''));
    await expectFailure(call, 'unreachable', /version 1 .* It must upgrade Voile/);
    const usual = await join();
    await usual.peer.messages.onCall(({ data }) => data);
    let behindOld;
    do behindOld = await usual.peer.routes.create();
    while (parseRoute(behindOld).blob.ticket);
    await expectFailure(
      first.peer.messages.call(behindOld, bytes('')),
      'unreachable',
      /hybridOnly/,
    );
    const route = await first.peer.routes.create();
    expect(parseRoute(route).blob.slots).toBeUndefined();
    await expect(old.peer.messages.call(route, bytes(''))).rejects.toThrow(/Upgrade Voile/);

    const bootstrap = network.relays[0].parts.self.info.addresses;
    const { peer } = await start({ ...strict, bootstrap });
    await expectFailure(peer.ready(), 'unreachable', /speaks version 1 .* It must upgrade Voile/);
  }));

test('each link and each session of a circuit has a KEM secret of its own in its keys', async () => {
  const [made, opened] = [[], []];
  const { kem } = nativePrimitives;
  const spoilAt = { count: Infinity };
  const primitives = {
    ...nativePrimitives,
    kem: {
      ...kem,
      keyPair(seed) {
        const key = kem.keyPair(seed);
        made.push(Buffer.from(key.publicKey).toString('hex'));
        const decapsulate = (cipherText) => {
          const secret = key.decapsulate(cipherText);
          return opened.push(secret) === spoilAt.count ? secret.toReversed() : secret;
        };
        return { publicKey: key.publicKey, decapsulate };
      },
    },
  };
  const network = await simulate({ realCiphers: true });
  const route = parseRoute(await (await network.join()).peer.routes.create()).blob;
  const { parts } = await network.addPeer({ ...direct, bootstrap: [] }, { primitives });
  const others = network.relays.map((relay) => relay.parts.self.info);
  const hops = others.filter(({ id }) => id !== route.entry.id).slice(0, 2);
  const { runtime, connector, links } = parts;
  const open = async (spoilt) => {
    for (const { session } of links.all()) session.close();
    [opened.length, spoilAt.count] = [0, spoilt];
    return network.clock.run(
      openCircuit(runtime, connector, { hops, target: { route } }, runtime.signal),
    );
  };
  // The link to the guard, and the sessions with the second hop, the entry and the receiver.
  for (const spoilt of [1, 2, 3, 4]) await expectFailure(open(spoilt), 'unreachable');
  await open(Infinity);
  expect(opened).toHaveLength(4);
  expect(new Set(made).size).toBe(made.length);
});

describe('a relay in the middle', () => {
  /** Links two new peers, which know nothing of each other, through `tamper`. */
  async function linkThrough(tamper) {
    const network = await simulate({ relays: 0, realCiphers: true });
    const [caller, callee] = [await network.addPeer(direct), await network.addPeer(direct)];
    const [[near, inner], [outer, far]] = [pipePair(), pipePair()];
    let count = 0;
    for (const [from, to] of [
      [inner, outer],
      [outer, inner],
    ]) {
      const message = (data) => to.send(tamper(data.slice(), count++) ?? data);
      from.listen({ message, drain() {}, close: () => to.close() });
    }
    const carrier = { transport: 'websocket' };
    callee.parts.links.accept(far, carrier);
    const linking = caller.parts.links.initiate(near, carrier, callee.parts.self.id);
    await network.clock.run(linking).catch(() => {});
    await network.sleep(10_000);
    return [caller, callee].flatMap(({ parts }) =>
      parts.links.all().map(({ session }) => session.version),
    );
  }

  test('that only passes a link on gets a hybrid one', async () => {
    const sizes = [];
    expect(await linkThrough((data) => void sizes.push(data.length))).toEqual([2, 2]);
    expect(sizes[2]).toBeGreaterThan(kemSizes.publicKey);
  });

  test.each([
    ['lowers the version that is offered', (data, count) => count === 0 && data.with(33, 1)],
    [
      'turns the hybrid hello into a classical one',
      (data, count) =>
        count === 2 && Uint8Array.of(...data.subarray(0, 32), 1, 1, ...utf8('voile link')),
    ],
    [
      'lowers the version in the hybrid hello',
      (data, count) => count === 2 && data.with(33 + kemSizes.publicKey, 1),
    ],
  ])('that %s gets no link', async (_name, tamper) => {
    expect(await linkThrough((...given) => tamper(...given) || undefined)).toEqual([]);
  });

  test('that strips the versions from a route or a contact still gets a hybrid circuit', async () => {
    const network = await simulate({ realCiphers: true });
    const [receiver, { parts }] = [await network.join(), await network.join(direct)];
    const { key, entry, slots } = parseRoute(await receiver.peer.routes.create()).blob;
    const stripped = ({ id, addresses }) => ({ id, addresses });
    const others = network.relays.map((relay) => stripped(relay.parts.self.info));
    const [guard, middle] = others.filter(({ id }) => id !== entry.id);
    const { runtime, connector } = parts;
    for (const target of [
      { route: { key, entry: stripped(entry), slots } },
      { peer: stripped(entry) },
    ]) {
      const plan = { hops: [guard, middle], target };
      const session = await network.clock.run(
        openCircuit(runtime, connector, plan, runtime.signal),
      );
      expect(session.version).toBe(2);
    }
  });
});

test('a relay cannot speak the hybrid handshake and pass for an old hop', async () => {
  const network = await simulate({ relays: 1 });
  const { self } = network.relays[0].parts;
  const { addresses, relays, offers, sequence } = self.info;
  self.info = signDialInfo(self.identity, { addresses, relays, offers, sequence });
  const { peer } = await network.addPeer({ ...direct, hybridOnly: true });
  await expectFailure(peer.ready(), 'unreachable', /does not speak the protocol/);
});

test('a relay that has offered the hybrid handshake is refused without it, after a restart too', async () => {
  const network = await simulate({ relays: 1 });
  const first = await network.join({ ...direct, storage: 'kept' });
  const [relay] = network.relays;
  await first.peer.close();
  await network.removeRelay(relay);
  const [address] = relay.parts.self.info.addresses;
  await network.addRelay({ address, store: relay.store, versions: [1, 1] });
  const { peer } = await network.addPeer({ ...direct, storage: 'kept' });
  await expectFailure(peer.ready(), 'unreachable', /has offered the hybrid handshake before/);
});

test('a peer starts with the hybrid handshake where it saved a relay, and gets to an old one that is there now', async () => {
  const network = await simulate({ relays: 1 });
  const start = async () => {
    const sizes = [];
    const stop = network.wires.delivered.on(({ data }) => sizes.push(data.length));
    const { peer } = await network.join({ ...direct, storage: 'kept' });
    stop();
    const { hybrid } = await peer.status();
    await peer.close();
    return { isFirstHybrid: sizes[0] > kemSizes.publicKey, hybrid };
  };
  expect(await start()).toEqual({ isFirstHybrid: false, hybrid: 'all' });
  expect(await start()).toEqual({ isFirstHybrid: true, hybrid: 'all' });
  const [relay] = network.relays;
  await network.removeRelay(relay);
  await network.addRelay({ address: relay.parts.self.info.addresses[0], versions: [1, 1] });
  expect((await start()).hybrid).toBe('none');
});

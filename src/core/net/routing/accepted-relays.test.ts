import { afterAll, expect, test } from 'vitest';
import { unitRuntime } from '../../../../e2e/support/simulated/runtime.js';
import { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { limits } from '../../base/limits.js';
import { MemoryStore } from '../../base/store/memory-store.js';
import { decodeRelayList, signRelayList } from '../../base/wire/relay-list.js';
import { areEnough } from '../onion/one-operator.js';
import { AcceptedRelays } from './accepted-relays.js';

const runtime = unitRuntime('accepted relays');
afterAll(() => runtime.close());
const url = 'https://voile.example';
const newHost = () => new PeerIdentity(runtime.primitives, runtime.random(32));
const newHosts = (length) => Array.from({ length }, newHost);
const contactOf = ({ id }) => ({ id, addresses: [] });

function listOf(host, joined, open = false) {
  const fields = { host: contactOf(host), joined: joined.map(contactOf), waiting: [] };
  return decodeRelayList(signRelayList(host, { ...fields, open, sequence: 1 }));
}

async function acceptedFrom(lists, store = new MemoryStore()) {
  const accepted = new AcceptedRelays(runtime, store, [url]);
  await accepted.restore(false);
  accepted.learn(url, { own: lists[0], lists, bootstrap: [] });
  return accepted;
}

test('a host with many friends cannot push out those that the first host named', async () => {
  const [first, eager, ...named] = newHosts(limits.hosts.joins + 1);
  const friends = newHosts(limits.hosts.joins);
  const accepted = await acceptedFrom([
    listOf(first, [eager, ...named]),
    listOf(eager, friends),
    ...friends.map((friend) => listOf(friend, newHosts(1))),
  ]);
  expect(accepted.relays).toHaveLength(limits.hosts.relays);
  expect(named.filter(({ id }) => !accepted.has(id))).toEqual([]);
});

test("neither an open host's strangers nor a list that nobody leads to is accepted", async () => {
  const [first, open, outsider] = newHosts(3);
  const lists = [listOf(first, [open]), listOf(open, [first], true), listOf(outsider, [first])];
  const accepted = await acceptedFrom(lists);
  expect([open, outsider].map(({ id }) => accepted.has(id))).toEqual([true, false]);
  expect(accepted.lists).toHaveLength(2);
});

test('a host that a run has left out does not come back in the next', async () => {
  const store = new MemoryStore();
  await (await acceptedFrom([listOf(newHost(), [])], store)).save();
  const urlsOfRun = async (staysOnNetwork) => {
    const accepted = new AcceptedRelays(runtime, store, []);
    await accepted.restore(staysOnNetwork);
    await accepted.save();
    return accepted.urls;
  };
  expect([await urlsOfRun(true), await urlsOfRun(false), await urlsOfRun(true)]).toEqual([
    [url],
    [],
    [],
  ]);
});

test('three domains are not enough if two of them are in one range of IP addresses', () => {
  const hostsAt = (...ips) =>
    ips.map((ip, index) => ({ addresses: [`wss://host${index}.test`, `tcp://${ip}:443`] }));
  expect(areEnough(hostsAt('44.1.0.1', '44.2.0.1', '44.3.0.1'))).toBe(true);
  expect(areEnough(hostsAt('44.1.0.1', '44.2.0.1', '44.2.9.9'))).toBe(false);
});

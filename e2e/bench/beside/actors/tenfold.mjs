// Rooms and services at a given size, over routes, in the simulator: so every peer's cost counts.
// Peers come all at once. If they came in turn, the first would idle for longer at a larger size.
import { randomBytes } from 'node:crypto';
import { check } from '../timing.mjs';
import { measureWork } from './growth.mjs';

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

async function newPeer(network) {
  const { peer } = await network.addPeer({ serve: false, webrtc: false });
  await peer.ready();
  return peer;
}

async function newMember(network, link) {
  const member = { room: await (await newPeer(network)).rooms.join(link), heard: 0 };
  await member.room.onEntry(() => member.heard++);
  return member;
}

/** One member appends, each time in an entry of its own. `listeners` hear it, and so does a latecomer. */
async function talk({ network, writer }, listeners, entries) {
  const link = await writer.rooms.create();
  const members = await Promise.all(upTo(1 + listeners).map(() => newMember(network, link)));
  for (const number of upTo(entries)) check((await members[0].room.append(number)).state, 'stored');
  members.push(await newMember(network, link));
  await network.sleep(5000);
  for (const { heard } of members) check(heard, entries);
}

async function newEcho(network) {
  const echo = ({ readable, writable }) => readable.pipeTo(writable).catch(() => {});
  return (await (await newPeer(network)).services.listen('echo', echo)).address;
}

/** Leaves the stream open, so that its memory counts. */
async function echoOnce(peer, address, bytes) {
  const { readable, writable } = await peer.services.connect(address);
  const [writer, reader] = [writable.getWriter(), readable.getReader()];
  const write = async () => {
    for (let left = bytes; left > 0; left -= 50_000) {
      await writer.write(randomBytes(Math.min(left, 50_000)));
    }
  };
  const read = async () => {
    for (let left = bytes; left > 0;) left -= (await reader.read()).value.length;
  };
  await Promise.all([write(), read()]);
}

async function serve({ network }, clients, streams, bytes) {
  const address = await newEcho(network);
  const visit = async () => {
    const peer = await newPeer(network);
    for (let stream = 0; stream < streams; stream++) await echoOnce(peer, address, bytes);
  };
  await Promise.all(upTo(clients).map(visit));
}

const kinds = {
  'entries in a room': (world, count) => talk(world, 1, count),
  'members of a room': (world, count) => talk(world, count, 20),
  'streams of a service': (world, count) => serve(world, 1, count, 1000),
  'bytes through a stream': (world, bytes) => serve(world, 1, 1, bytes),
  'clients of a service': (world, count) => serve(world, count, 1, 1000),
};

export const run = (kind, size) => measureWork(kinds[kind], size);

// A crowd of real peers in one process, which `host.bench.ts` commands over IPC.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createPeer } from '../../../dist/node/hosts/node/index.js';

const clients = [];
const joinsAtOnce = 5;

/** Each client has a user, and watches the posts of the one that came before it. */
async function join(url) {
  const options = { bootstrap: [url], safety: { oneOperator: true }, serve: false, log: 'silent' };
  const peer = await createPeer(options);
  await peer.ready();
  const client = { peer, user: await peer.users.create(), heard: 0 };
  await peer.kv.set(client.user, ['profile'], { name: 'Somebody' });
  const followed = clients.at(-1) ?? client;
  clients.push(client);
  await peer.kv.watch(followed.user, ['posts'], () => client.heard++);
}

const anyOf = (list) => list[Math.floor(Math.random() * list.length)];

/** In each round a client posts and reads a profile. In each sixth, it also shares a picture. */
async function act(client, { seconds, roundSeconds, pictureBytes }, tally) {
  const { peer, user } = client;
  const timed = async (name, work) => {
    const start = performance.now();
    try {
      await work();
      (tally.times[name] ??= []).push(performance.now() - start);
    } catch (error) {
      tally.failures.push(`${name}: ${error.message}`);
    }
  };
  const [start, phase] = [performance.now(), Math.random()];
  const pictureRound = Math.floor(Math.random() * 6);
  for (let round = 0; round < seconds / roundSeconds; round++) {
    await sleep(Math.max(0, start + (round + phase) * roundSeconds * 1000 - performance.now()));
    await timed('post', async () => {
      const { state, reason } = await peer.kv.set(user, ['posts', `${round}`], randomBytes(300));
      if (state !== 'stored') throw new Error(reason);
    });
    await timed('read', async () => {
      if (!(await peer.kv.get(anyOf(clients).user, ['profile']))) throw new Error('it is missing');
    });
    if (round % 6 !== pictureRound) continue;
    await timed('picture', async () => {
      const link = await peer.files.add(randomBytes(pictureBytes), { replicas: 1 });
      await anyOf(clients).peer.files.blob(link);
    });
  }
}

const commands = {
  async join({ url, count }) {
    let left = count;
    const joinInTurn = async () => {
      while (left-- > 0) await join(url);
    };
    await Promise.all(Array.from({ length: joinsAtOnce }, joinInTurn));
  },
  async act({ count, ...load }) {
    const tally = { times: {}, failures: [] };
    await Promise.all(clients.slice(0, count).map((client) => act(client, load, tally)));
    return tally;
  },
};

process.on('message', async ({ name, ...given }) =>
  process.send((await commands[name](given)) ?? {}),
);
process.once('disconnect', () => process.exit());

// The checks that take a peer: a link over each of the relay's addresses, and a write and a read.
import { randomUUID } from 'node:crypto';
import { messageOf } from '../../api/errors.js';
import type { Peer, PeerOptions } from '../../api/peer.js';
import type { Status } from '../../api/status.js';
import { endpointOf } from '../../hosts/node/formats.js';
import { createPeer } from '../../hosts/node/index.js';
import { toolLimits } from '../limits.js';
import type { Finding, Target } from './target.js';

type Key = Pick<PeerOptions, 'networkKey'>;

async function usingPeer<T>(options: PeerOptions, work: (peer: Peer) => Promise<T>): Promise<T> {
  const peer = await createPeer({ ...options, serve: false, log: 'silent' });
  return work(peer).finally(() => peer.close());
}

/** The status of a new peer once its first attempt to join through `address` is over. */
function statusThrough(address: string, key: Key): Promise<Status> {
  return usingPeer(
    { ...key, bootstrap: [address], safety: 'direct', attach: false },
    async (peer) => {
      const over = new AbortController();
      await peer.events.on('attachment', ({ state }) => {
        if (state === 'attached' || state === 'offline') over.abort();
      });
      await peer.attach();
      // A failure is ignored, since the status tells why the peer is not attached.
      await peer.ready({ signal: over.signal }).catch(() => {});
      return peer.status();
    },
  );
}

/** Gives false if the relay cannot be reached at the address that was given. */
export async function* checkTransports(target: Target, key: Key): AsyncGenerator<Finding, boolean> {
  const given = target.relayAddress.split('#')[0]!;
  const first = await statusThrough(target.relayAddress, key);
  yield findingOf(given, first);
  if (first.state !== 'attached') return false;
  const id = first.links.find(({ address }) => address === given)?.peer;
  const announced = first.knownRelays.find((relay) => relay.id === id)?.addresses ?? [];
  const others = announced.filter((address) => address !== given);
  // With the ID, another relay at one of these addresses does not pass for this one.
  const tries = others.map(async (one) => findingOf(one, await statusThrough(`${one}#${id}`, key)));
  yield* await Promise.all(tries);
  if (target.isHost && !announced.some((address) => address.startsWith('udp:'))) {
    const detail =
      'the host announces no UDP address, since it finds no public IP address for its name. Pass --announce';
    yield { subject: 'UDP', outcome: 'note', detail };
  }
  return true;
}

function findingOf(address: string, { state, problem = 'it gave no answer' }: Status): Finding {
  const subject = { udp: 'UDP', tcp: 'Plain TCP' }[address.slice(0, 3)] ?? 'WebSocket';
  if (state === 'attached') return { subject, outcome: 'ok', detail: address };
  const { port } = endpointOf(address);
  const advice = {
    UDP: `Open port ${port} for UDP in the server's firewall, and in the provider's`,
    'Plain TCP': `Open port ${port} for TCP. If a proxy has that port, pass --behind-proxy`,
    WebSocket: 'A private network needs --network-key, and a proxy must pass WebSocket upgrades on',
  }[subject];
  return { subject, outcome: 'failed', detail: `${problem.replace(/\.$/, '')}. ${advice}` };
}

/** One new peer writes a value, and another reads it, with the routes that users would have. */
export async function checkWriteAndRead({ bootstrap, isHost }: Target, key: Key): Promise<Finding> {
  const subject = 'Write, read';
  const options = { ...key, bootstrap: [bootstrap], safety: { oneOperator: isHost } };
  const signal = AbortSignal.timeout(toolLimits.check.writeTime);
  const [path, value] = [['check'], randomUUID()];
  try {
    const anonymity = await usingPeer(options, async (writer) => {
      await writer.ready({ signal });
      const user = await writer.users.create();
      const { state, reason } = await writer.kv.set(user, path, value, { signal });
      if (state !== 'stored') throw new Error(`the write was not stored: ${reason}`);
      const read = await usingPeer(options, (reader) => reader.kv.get(user, path, { signal }));
      if (read !== value) throw new Error('what was written could not be read');
      await writer.kv.delete(user, path, { signal });
      return (await writer.status()).anonymity;
    });
    const detail =
      anonymity === 'routes'
        ? 'over routes through several relays'
        : 'over a route whose operator can see who talks to whom. Three joined hosts end that';
    return { subject, outcome: 'ok', detail };
  } catch (error) {
    return { subject, outcome: 'failed', detail: messageOf(error) };
  }
}

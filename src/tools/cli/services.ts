// `voile expose` and `voile connect`.
import { once } from 'node:events';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { connect as dial, createServer, type AddressInfo, type Socket } from 'node:net';
import { devNull } from 'node:os';
import { hasCode, messageOf } from '../../api/errors.js';
import type { Peer } from '../../api/peer.js';
import type { ServiceStream } from '../../api/services.js';
import { hostAndPort, isLoopback, parseServiceAddress } from '../../hosts/node/formats.js';
import { printable } from '../display.js';
import { tunnels } from '../limits.js';
import { joinSocket, receiveInto, sendFrom, writerTo } from './join-streams.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { withOfflinePeer, withPeer, type PeerFlags } from './with-peer.js';

interface ExposeFlags extends PeerFlags {
  name: string;
  allow?: string[];
  key?: string;
  export?: boolean;
}

interface ConnectFlags extends PeerFlags {
  port?: number;
  host?: string;
  as?: string;
}

export function expose(port: number, flags: ExposeFlags): Promise<void> {
  if (flags.export) return exportKey(flags);
  const signal = interruption();
  const warn = warner();
  const forward = async (stream: ServiceStream): Promise<void> => {
    try {
      await joinSocket(await dialLoopback(port), stream);
    } catch (error) {
      warn(`Nothing answers on local port ${port}: ${messageOf(error)}`);
      await stream.writable.abort(error);
    }
  };
  return withPeer(flags, {}, async (peer) => {
    const { name, allow, key } = flags;
    await peer.ready({ signal });
    const { address } = await peer.services.listen(name, forward, { allow, key, signal });
    if (flags.json) printJson({ address });
    else console.log(address);
    const who = allow ? 'The allowed users' : 'Whoever has that address';
    const lasts = flags.data !== undefined || key !== undefined;
    const advice = lasts ? '' : ' With --data, the address would last.';
    console.error(`${who} can reach port ${port}.${advice} Press Ctrl-C to stop.`);
    await untilAborted(signal);
  });
}

async function exportKey(flags: ExposeFlags): Promise<void> {
  if (flags.key !== undefined) {
    throw new Error('--export prints the key of --data. Leave --key out');
  }
  await withOfflinePeer(flags, async ({ services }) => {
    const key = await services.export(flags.name);
    if (flags.json) printJson({ key });
    else console.log(key);
    console.error('Whoever has that key can serve the address.');
  });
}

/** A server that listens on `localhost` may have taken only IPv6's loopback address. */
async function dialLoopback(port: number): Promise<Socket> {
  const at = async (host: string): Promise<Socket> => {
    const socket = dial({ host, port, allowHalfOpen: true, noDelay: true });
    await once(socket, 'connect');
    return socket;
  };
  return at('127.0.0.1').catch((error: Error) => at('::1').catch(() => Promise.reject(error)));
}

export function connect(address: string, flags: ConnectFlags): Promise<void> {
  parseServiceAddress(address);
  const { port, host, as } = flags;
  if (host !== undefined && port === undefined) throw new Error('--host needs --port');
  const signal = interruption();
  return withPeer(flags, {}, async (peer) => {
    if (as !== undefined) await requireUser(peer, as);
    await peer.ready({ signal });
    const open = (): Promise<ServiceStream> => peer.services.connect(address, { as, signal });
    if (port !== undefined) return forwardPort(open, { ...flags, port }, signal);
    try {
      await joinStandardStreams(await open());
    } catch (error) {
      // ssh ends its proxy with a signal, which is no news to its user.
      if (!signal.aborted || !hasCode(error, 'aborted')) throw error;
      process.exitCode = 1;
    } finally {
      process.stdin.destroy();
    }
  });
}

async function requireUser({ users }: Peer, user: string): Promise<void> {
  if ((await users.list()).includes(user)) return;
  throw new Error(
    '--as names a user who is not logged in. Pass --data with the folder that has that user',
  );
}

/**
 * Ends when both directions have. A service may answer before it has read all input, and is then
 * sent no more.
 */
async function joinStandardStreams({ readable, writable }: ServiceStream): Promise<void> {
  const { stdin, stdout } = process;
  const receive = async (): Promise<void> => {
    await receiveInto(writerTo(stdout), readable);
    // Node never closes standard output, and the program that reads it must see the end.
    if (fstatSync(1).isSocket()) await new Promise<void>((resolve) => stdout.end(resolve));
    closeSync(1);
    openSync(devNull, 'w');
  };
  const sending = sendFrom(stdin, writable).catch((error: unknown) => {
    if (!hasCode(error, 'closed')) throw error;
  });
  const receiving = receive();
  try {
    await Promise.race([receiving, sending]);
  } catch (error) {
    // What arrived before a failure is still printed.
    await receiving.catch(() => {});
    throw error;
  }
  await receiving;
  // Nobody types on when the answer has ended.
  if (!stdin.isTTY) await sending;
}

async function forwardPort(
  open: () => Promise<ServiceStream>,
  { port, host = '127.0.0.1', json }: ConnectFlags & { port: number },
  signal: AbortSignal,
): Promise<void> {
  const warn = warner();
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    sockets.add(socket);
    // `joinSocket` learns of a failure from its reads and writes.
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    open().then(
      (stream) => joinSocket(socket, stream),
      (error: unknown) => {
        if (!signal.aborted) warn(messageOf(error));
        socket.resetAndDestroy();
      },
    );
  });
  await once(server.listen(port, host), 'listening').catch((cause: unknown) => {
    const where = hostAndPort(printable(host), port);
    const advice = 'Pass another --port or --host';
    throw new Error(`Cannot listen on ${where}: ${messageOf(cause)}. ${advice}`, { cause });
  });
  server.on('error', (error) => warn(messageOf(error)));
  const bound = server.address() as AddressInfo;
  if (json) printJson({ host: bound.address, port: bound.port });
  else console.log(hostAndPort(bound.address, bound.port));
  const who = isLoopback(bound.address) ? 'Programs on this machine' : 'Other machines too';
  console.error(`${who} can reach the service there. Press Ctrl-C to stop.`);
  await untilAborted(signal);
  server.close();
  for (const socket of sockets) socket.resetAndDestroy();
}

function warner(): (message: string) => void {
  let warnedAt = -Infinity;
  return (message) => {
    if (performance.now() - warnedAt < tunnels.warningInterval) return;
    warnedAt = performance.now();
    console.error(message);
  };
}

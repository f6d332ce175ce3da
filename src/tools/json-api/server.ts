// Veilid's JSON API for a peer, on TCP and on a Unix socket.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { lstat, rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { invalid } from '../../api/arguments.js';
import { Scope } from '../../common/abort.js';
import { toolLimits } from '../limits.js';
import { hostAndPort, isLoopback } from '../../hosts/node/formats.js';
import { bind, cannotListen } from '../../hosts/node/listen/port.js';
import type { SharedPeer } from '../../hosts/node/shared-peer.js';
import { Connection } from './connection.js';
import { Service, type ServiceOptions } from './service.js';

export interface JsonApi {
  /** `HOST:PORT`, if it listens on TCP. */
  address: string | undefined;
  close(): Promise<void>;
}

export async function startJsonApi(peer: SharedPeer, options: ServiceOptions): Promise<JsonApi> {
  const { api, ipc, allowRemote } = options.settings;
  const [service, life] = [new Service(peer, options), new Scope()];
  const connections = new Set<Connection>();
  const servers: Server[] = [];
  const report = (error: Error): void => service.logs.write('error', error.message);

  const accept = (socket: Socket): void => {
    if (connections.size >= toolLimits.jsonApi.clients) return void socket.destroy();
    const connection = new Connection(socket, service);
    connections.add(connection);
    socket.on('close', () => connections.delete(connection));
  };
  const newServer = (): Server => {
    servers.push(createServer({ allowHalfOpen: true }, accept));
    return servers.at(-1)!;
  };
  const close = async (): Promise<void> => {
    service.isShutdown = true;
    service.broadcast({ kind: 'Shutdown' });
    life.abort();
    for (const connection of connections) connection.close();
    await Promise.all(servers.map((server) => new Promise((done) => server.close(done))));
  };

  try {
    await service.start(life.signal);
    let address: string | undefined;
    if (api) {
      const host = await checkHost(api, !!allowRemote, (line) => options.log(line));
      address = hostAndPort(host, (await bind(newServer(), host, api.port, report)).port);
    }
    if (ipc !== undefined) {
      await bindPath(
        newServer().on('error', () => {}),
        ipc,
      );
    }
    return { address, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/**
 * Refuses a host beyond loopback, unless that is allowed. Gives the IP address, so that what is
 * bound is what was checked.
 */
async function checkHost(
  { host, port }: { host: string; port: number },
  allowRemote: boolean,
  log: (line: string) => void,
): Promise<string> {
  const { address } = await lookup(host).catch((cause: unknown) => {
    throw cannotListen(hostAndPort(host, port), cause);
  });
  if (isLoopback(address)) return address;
  const danger = 'The API has no password and no encryption: whoever reaches it controls the peer';
  if (!allowRemote) throw invalid('--api', `${host} needs --allow-remote. ${danger}`);
  log(`warning: listening beyond loopback. ${danger}`);
  return address;
}

/**
 * Listens on a Unix socket to which only this user may connect. A socket that a killed server left
 * is replaced.
 */
async function bindPath(server: Server, path: string): Promise<void> {
  if (Buffer.byteLength(path) > toolLimits.socketPathBytes) {
    throw invalid('--ipc', `a socket's path has at most ${toolLimits.socketPathBytes} bytes`);
  }
  if ((await lstat(path).catch(() => undefined))?.isSocket() && (await isAbandoned(path))) {
    await rm(path);
  }
  const mask = process.umask(0o177);
  server.listen({ path });
  process.umask(mask);
  await once(server, 'listening').catch((cause: NodeJS.ErrnoException) => {
    throw cannotListen(path, cause.code === 'EADDRINUSE' ? 'that path is in use' : cause);
  });
}

async function isAbandoned(path: string): Promise<boolean> {
  const probe = connect({ path });
  return once(probe, 'connect')
    .then(
      () => false,
      ({ code }: NodeJS.ErrnoException) => code === 'ECONNREFUSED',
    )
    .finally(() => probe.destroy());
}

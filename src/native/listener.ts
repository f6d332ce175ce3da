// A relay's WebSocket port.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { WebSocketServer } from 'ws';
import { messageOf, VoileError } from '../api/errors.js';
import { limits } from '../core/limits.js';
import type { Pipe } from '../core/platform.js';
import { isLocal } from '../core/wire/address.js';
import { pipeOf, socketOptions } from './websocket.js';

export interface Listener {
  addresses: string[];
  /** Connections are refused until this is called. */
  serve(accept: (pipe: Pipe) => void): void;
  close(): Promise<void>;
}

export async function listen(host: string, port: number): Promise<Listener> {
  const { count, handshakes, dialTime } = limits.link;
  const timeouts = {
    requestTimeout: dialTime,
    headersTimeout: dialTime,
    connectionsCheckingInterval: dialTime,
  };
  const server = createServer(timeouts, (_request, response) => {
    response.writeHead(426, {
      'content-type': 'text/plain',
      connection: 'close',
      upgrade: 'websocket',
    });
    response.end('This is a Voile relay. Give its address to a peer as a bootstrap address.\n');
  });
  server.maxConnections = count + handshakes;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const busy = (cause as { code?: string }).code === 'EADDRINUSE';
    const why = busy ? 'the port is in use; port 0 picks a free one' : messageOf(cause);
    throw new VoileError(
      busy ? 'busy' : 'invalid-argument',
      `Could not listen on ${host}:${port}: ${why}`,
      { cause },
    );
  }
  // Running out of file descriptors fails one connection, and must not end the relay.
  server.on('error', (error) => console.error('voile:', error.message));
  const sockets = new WebSocketServer({ ...socketOptions, noServer: true });
  return {
    addresses: addressesOf(host, server.address() as AddressInfo),
    serve(accept) {
      server.on('upgrade', (request, socket, head) => {
        sockets.handleUpgrade(request, socket, head, (upgraded) => accept(pipeOf(upgraded)));
      });
    },
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
      await closed;
    },
  };
}

/** For a wildcard: the machine's public addresses, or else its private ones, or else loopback. */
function addressesOf(host: string, { address, port }: AddressInfo): string[] {
  const url = (name: string): string => `ws://${isIPv6(name) ? `[${name}]` : name}:${port}`;
  if (address !== '0.0.0.0' && address !== '::') return [url(host)];
  const own = Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(
      (face) => !face.internal && !face.scopeid && (face.family === 'IPv4' || address === '::'),
    )
    .map((face) => url(face.address));
  const choices = [own.filter((candidate) => !isLocal(candidate)), own, [url('127.0.0.1')]];
  return choices.find((choice) => choice.length > 0)!.slice(0, limits.link.addresses);
}

// A peer's one TCP port. The first byte of a connection tells its kind: a low one starts the
// length of a link's first message, 22 starts TLS, and anything else is taken for HTTP.
import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import { limits } from '../../../core/base/limits.js';
import type { Pipe } from '../../../core/base/platform.js';
import { tcpPipeOf } from '../transports/tcp.js';
import { pipeOf, socketOptions } from '../transports/websocket.js';
import { createHttpsServer } from './https-server.js';
import { bind } from './port.js';
import type { ListenOptions } from './options.js';
import { ReverseProxies } from './reverse-proxies.js';
import { WaitingSockets, webRequestLimits } from './waiting-sockets.js';

type TcpTransport = 'websocket' | 'tcp';

export interface Listener {
  bound: AddressInfo;
  /** Connections are refused until this is called. */
  serve(accept: (pipe: Pipe, transport: TcpTransport, host: string | undefined) => void): void;
  close(): Promise<void>;
}

export const explainRelay: RequestListener = (_request, response) => {
  response.writeHead(426, {
    'content-type': 'text/plain',
    connection: 'close',
    upgrade: 'websocket',
  });
  response.end('This is a Voile relay. Give its address to a peer as a bootstrap address.\n');
};

export async function listenOnTcp(options: ListenOptions): Promise<Listener> {
  const { transports, certificate, site, proxies = new ReverseProxies(), report } = options;
  const sockets = new Set<Socket>();
  let accept: Parameters<Listener['serve']>[0] | undefined;

  // A connection counts as a pending handshake from its start until it is a pipe or has asked the
  // site for something, however slowly its bytes come. The site's visitors have a bound of their
  // own, so that they take no peer's place.
  const arriving = new WaitingSockets(limits.link.handshakes, limits.link.dialTime);
  const visiting = new WaitingSockets(webRequestLimits.connections, webRequestLimits.time);
  const opened = (socket: Socket, pipe: Pipe, transport: TcpTransport, host?: string): void => {
    arriving.remove(socket);
    visiting.remove(socket);
    accept!(pipe, transport, host);
  };

  const answer: RequestListener = (request, response) => {
    if (!site) return explainRelay(request, response);
    const client = proxies.clientOf(request);
    arriving.remove(request.socket);
    if (visiting.add(request.socket, client)) site(request, response, client);
  };
  const webSockets = new WebSocketServer({
    ...socketOptions,
    noServer: true,
    clientTracking: false,
  });
  const http = createHttpServer(answer);
  const https = certificate && createHttpsServer(certificate, answer);
  for (const web of [http, https]) {
    web?.on('upgrade', (request, socket: Socket, head: Buffer) => {
      webSockets.handleUpgrade(request, socket, head, (upgraded) =>
        opened(socket, pipeOf(upgraded, socket), 'websocket', proxies.clientOf(request)),
      );
    });
  }

  const dispatch = (socket: Socket, first: Buffer): void => {
    socket.pause().unshift(first);
    const web = first[0] === 22 ? https : http;
    const isLink = first[0]! < 8;
    if (!transports.includes(isLink ? 'tcp' : 'websocket') || !web) socket.destroy();
    else if (isLink) opened(socket, tcpPipeOf(socket), 'tcp', socket.remoteAddress);
    else web.emit('connection', socket);
    if (web === http) socket.resume();
  };

  const server = createServer({ noDelay: true }, (socket) => {
    if (!accept) return void socket.destroy();
    if (!arriving.add(socket, socket.remoteAddress)) return;
    sockets.add(socket);
    socket.on('error', () => socket.destroy());
    socket.once('close', () => sockets.delete(socket));
    socket.once('data', (first: Buffer) => dispatch(socket, first));
  });
  server.maxConnections = options.maxConnections + (site ? webRequestLimits.connections : 0);
  const bound = await bind(server, options.host, options.port, report);

  return {
    bound,
    serve: (handler) => void (accept = handler),
    async close() {
      const closed = once(server.close(), 'close');
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

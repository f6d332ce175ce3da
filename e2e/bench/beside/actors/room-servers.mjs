// The servers that the other systems need for a room, each on loopback.
import { once } from 'node:events';
import { createServer, Server } from 'node:http';
import { setupWSConnection } from '@y/websocket-server/utils';
import { Aedes } from 'aedes';
import { createWebSocketStream, WebSocketServer } from 'ws';

async function serve(onSocket) {
  const server = createServer();
  new WebSocketServer({ server }).on('connection', onSocket);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `ws://127.0.0.1:${server.address().port}`;
}

export async function mqtt() {
  const broker = await Aedes.createBroker();
  return serve((socket, request) => broker.handle(createWebSocketStream(socket), request));
}

export const yWebsocket = () => serve(setupWSConnection);

/** y-webrtc's own signalling server. It would listen on every address, and has no setting for that. */
export async function yWebrtc() {
  const { promise, resolve } = Promise.withResolvers();
  Server.prototype.listen = function () {
    delete Server.prototype.listen;
    return this.listen(0, '127.0.0.1', () => resolve(`ws://127.0.0.1:${this.address().port}`));
  };
  await import('../../node_modules/y-webrtc/bin/server.js');
  return promise;
}

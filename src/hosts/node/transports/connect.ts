// The one place where a native peer opens a connection: directly, or through a SOCKS5 proxy.
import { once } from 'node:events';
import { isIP, Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { SocksClient, type SocksProxy } from 'socks';
import { invalid } from '../../../api/arguments.js';
import { messageOf } from '../../../api/errors.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { abortable } from '../../../common/abort.js';
import { guardedLookup } from './guarded-lookup.js';

export type Connect = (
  host: string,
  port: number,
  signal: AbortSignal,
  chosen?: readonly string[],
) => Promise<Socket>;

export const connectDirectly: Connect = async (host, port, signal, chosen) => {
  const socket = new Socket().setNoDelay(true);
  // Whoever takes the socket hears of a failure through `close`.
  socket.on('error', () => {});
  try {
    const lookup = chosen && guardedLookup(chosen);
    await abortable(once(socket.connect({ host, port, lookup }), 'connect'), signal);
    return socket;
  } catch (error) {
    socket.destroy();
    // A name with several addresses fails with one error for each.
    throw error instanceof AggregateError ? error.errors[0] : error;
  }
};

/** The proxy gets host names as they are, so this machine looks none up. */
export function connectThrough(proxy: SocksProxy): Connect {
  return async (host, port, signal) => {
    const socket = await connectDirectly(proxy.host!, proxy.port, signal).catch(
      (cause: unknown) => {
        throw new Error(`the proxy does not answer (${messageOf(cause)})`, { cause });
      },
    );
    try {
      const request = {
        proxy,
        command: 'connect',
        destination: { host, port },
        existing_socket: socket,
      } as const;
      await abortable(SocksClient.createConnection(request), signal);
      return socket;
    } catch (error) {
      socket.destroy();
      // The library's error holds the proxy's password, so only its message is passed on.
      throw new Error(messageOf(error));
    }
  };
}

/** Starts TLS on a connection to `host`. */
export function withTls(plain: Socket, host: string): Duplex {
  // Node 26 sends no request on a socket that has unread bytes, as the socket to a quick TLS
  // server has by then. Wrapping the socket in a stream hides those bytes from Node.
  const socket = Duplex.from({ readable: plain, writable: plain });
  const secure = connectTls({ socket, host, servername: isIP(host) ? undefined : host });
  // The stream reports its own destruction as an error, after its user has stopped listening.
  return secure.on('error', () => {});
}

/** Parses a proxy's URL. The text may hold a password, so an error does not repeat it. */
export function parseProxy(text: string): SocksProxy {
  const proxy = unlessRefused((): SocksProxy | undefined => {
    const { protocol, hostname, port, username, password, pathname } = new URL(text);
    if (!/^socks5h?:$/.test(protocol) || !hostname || !Number(port) || pathname.length > 1) {
      return undefined;
    }
    const login = { userId: decodeURIComponent(username), password: decodeURIComponent(password) };
    return {
      type: 5,
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port),
      ...(username && login),
    };
  });
  if (proxy) return proxy;
  throw invalid('proxy', 'expected socks5://HOST:PORT or socks5://USER:PASSWORD@HOST:PORT');
}

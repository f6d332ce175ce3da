import { once } from 'node:events';
import { isIPv6, type AddressInfo, type Server } from 'node:net';
import { messageOf, VoileError } from '../../api/errors.js';

export function hostAndPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export async function bind(
  server: Server,
  host: string,
  port: number,
  report: (error: Error) => void,
): Promise<AddressInfo> {
  try {
    await once(server.listen(port, host), 'listening');
    // Running out of file descriptors fails one connection, and must not end the relay.
    server.on('error', report);
    return server.address() as AddressInfo;
  } catch (cause) {
    const busy = (cause as { code?: string }).code === 'EADDRINUSE';
    const why = busy ? 'the port is in use; port 0 picks a free one' : messageOf(cause);
    const message = `Could not listen on ${hostAndPort(host, port)}: ${why}`;
    throw new VoileError(busy ? 'busy' : 'invalid-argument', message, { cause });
  }
}

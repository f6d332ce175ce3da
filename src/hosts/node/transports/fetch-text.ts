// HTTP requests of a native peer. They open their connection as its links do, so they take the
// same proxy.
import { get } from 'node:http';
import { abortable } from '../../../common/abort.js';
import type { Platform } from '../../../core/base/platform.js';
import { endpointOf } from '../../../core/base/wire/address.js';
import { socketAddressOf } from '../../../core/net/routing/host-file.js';
import { withTls, type Connect } from './connect.js';

export function textFetcher(connect: Connect): NonNullable<Platform['fetchText']> {
  return async (url, mostBytes, signal) => {
    const { protocol, host: authority, pathname: path } = new URL(url);
    const { host, port } = endpointOf(socketAddressOf(url));
    const plain = await connect(host, port, signal);
    const carrier = protocol === 'https:' ? withTls(plain, host) : plain;
    const answer = new Promise<string>((resolve, reject) => {
      const options = { path, headers: { host: authority }, createConnection: () => carrier };
      get(options, (response) => {
        response.on('error', reject);
        if (response.statusCode !== 200) {
          return reject(new Error(`${path} answers with status ${response.statusCode}`));
        }
        const pieces: Buffer[] = [];
        let bytes = 0;
        response.on('data', (piece: Buffer) => {
          if ((bytes += piece.length) <= mostBytes) pieces.push(piece);
          else reject(new Error(`${path} is far too long`));
        });
        response.on('end', () => resolve(Buffer.concat(pieces).toString()));
      }).on('error', reject);
    });
    return abortable(answer, signal).finally(() => {
      carrier.destroy();
      plain.destroy();
    });
  };
}

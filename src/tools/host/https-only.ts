// Keeps a host's pages off plain HTTP, which its one port also accepts.
import type { TLSSocket } from 'node:tls';
import { isLoopback } from '../../hosts/node/formats.js';
import type { ReverseProxies } from '../../hosts/node/listen/reverse-proxies.js';
import type { Plan } from './plan.js';
import { sendText, type Handler } from './site.js';

/** `url` gives the host's origin, which is known only once it listens. */
export function httpsOnly(
  { domain, https }: Plan,
  url: () => string,
  proxies: ReverseProxies,
  next: Handler,
): Handler {
  if (https === 'none') return next;
  return (request, response, client) => {
    const { encrypted, remoteAddress } = request.socket as TLSSocket;
    if (encrypted || proxies.includes(remoteAddress)) {
      // The header binds every port of a name, and other programs share the loopback names.
      if (!isLoopback(domain)) response.setHeader('Strict-Transport-Security', 'max-age=31536000');
      return next(request, response, client);
    }
    // A redirect would send a proxy that was named wrongly round in circles.
    if (https === 'proxy') {
      const advice = `If you came that way, its operator must pass --behind-proxy ${client}`;
      return sendText(response, 403, `This host is at ${url()}, behind a proxy. ${advice}`);
    }
    response.setHeader('Location', url() + (request.url!.startsWith('/') ? request.url : '/'));
    sendText(response, 308, `This host is at ${url()}`);
  };
}

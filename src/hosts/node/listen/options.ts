import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ReverseProxies } from './reverse-proxies.js';
import type { ServedCertificate } from './served-certificate.js';

export const listenTransports = ['websocket', 'tcp', 'udp'] as const;
export type ListenTransport = (typeof listenTransports)[number];

export interface ListenOptions {
  host: string;
  port: number;
  transports: readonly ListenTransport[];
  certificate?: ServedCertificate;
  /** Answers the HTTP requests that ask for no WebSocket. `client` is the sender's IP address. */
  site?: (request: IncomingMessage, response: ServerResponse, client: string | undefined) => void;
  proxies?: ReverseProxies;
  /** The addresses that the operator chose to publish. */
  announce?: readonly string[];
  maxConnections: number;
  report: (error: unknown) => void;
}

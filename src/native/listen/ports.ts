// All that a native peer listens on: a TCP port, the UDP port of the same number, and for a relay
// a second UDP port for STUN. The WebRTC library keeps the first to itself.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { Carrier } from '../../core/link/link.js';
import type { Pipe, Store } from '../../core/platform.js';
import { hostAndPort, plainHost } from '../../core/wire/address.js';
import type { Certificate } from './certificate.js';
import { ownCertificate } from './own-certificate.js';
import { bindUdp, cannotListen } from './port.js';
import { serveStun } from './stun.js';
import { listenOnTcp } from './tcp-listener.js';
import { listenOnUdp } from './udp-listener.js';

export const listenTransports = ['websocket', 'tcp', 'udp'] as const;
export type ListenTransport = (typeof listenTransports)[number];

const standardStunPort = 3478;

export interface ListenOptions {
  host: string;
  port: number;
  transports: readonly ListenTransport[];
  certificate?: Certificate;
  /** `'standard'` takes 3478, or a free port if that is in use. */
  stunPort?: number | 'standard';
  maxConnections: number;
  report: (error: unknown) => void;
}

export interface Ports {
  bound: AddressInfo;
  udp?: { port: number; hash: string };
  stunPort?: number;
  /** Connections are refused until this is called. */
  serve(accept: (pipe: Pipe, carrier: Carrier) => void): void;
  close(): Promise<void>;
}

export async function openPorts(options: ListenOptions, store: Store): Promise<Ports> {
  const tcp = await listenOnTcp(options);
  const host = tcp.bound.address;
  const closers: (() => unknown)[] = [() => tcp.close()];
  let accept: Parameters<Ports['serve']>[0] | undefined;
  const pass = (pipe: Pipe, transport: ListenTransport, from: string | undefined): void =>
    accept ? accept(pipe, { transport, host: plainHost(from) }) : pipe.close();
  const ports: Ports = {
    bound: tcp.bound,
    serve(handler) {
      accept = handler;
      tcp.serve(pass);
    },
    async close() {
      await Promise.all(closers.map((close) => close()));
    },
  };
  if (!options.transports.includes('udp')) return ports;
  try {
    const certificate = await ownCertificate(store);
    const port = await freeUdpPort(host, tcp.bound.port, options.port === 0);
    const close = await listenOnUdp(host, port, certificate, (pipe, from) =>
      pass(pipe, 'udp', from),
    ).catch((cause: unknown) => {
      throw cannotListen(`${hostAndPort(host, port)} (UDP)`, cause);
    });
    closers.push(close);
    ports.udp = { port, hash: certificate.hash };
    if (options.stunPort === undefined) return ports;
    const isStandard = options.stunPort === 'standard';
    const stun = await bindUdp(
      host,
      isStandard ? standardStunPort : Number(options.stunPort),
      isStandard,
    );
    closers.push(() => once(stun.close(), 'close'));
    serveStun(stun.on('error', options.report));
    return { ...ports, stunPort: stun.address().port };
  } catch (error) {
    await ports.close();
    throw error;
  }
}

/** The library neither picks a port nor says why it could not have one, so Node tries it first. */
async function freeUdpPort(host: string, wanted: number, orAny: boolean): Promise<number> {
  const socket = await bindUdp(host, wanted, orAny);
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

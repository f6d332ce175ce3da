// All that a native peer listens on: a TCP port, and the UDP port of the same number.
import type { AddressInfo } from 'node:net';
import type { Carrier } from '../../../core/net/link/link.js';
import type { Pipe, Store } from '../../../core/base/platform.js';
import { endpointOf, plainHost, schemeOf } from '../../../core/base/wire/address.js';
import type { ListenOptions, ListenTransport } from './options.js';
import { ownCertificate } from './own-certificate.js';
import { listenOnTcp } from './tcp-listener.js';
import { UdpListener } from './udp-listener.js';
import { UdpPort } from './udp-port.js';

export interface Ports {
  bound: AddressInfo;
  udp?: { port: number; hash: string };
  /** Connections are refused until this is called. */
  serve(accept: (pipe: Pipe, carrier: Carrier) => void): void;
  close(): Promise<void>;
}

export async function openPorts(options: ListenOptions, store: Store): Promise<Ports> {
  const tcp = await listenOnTcp(options);
  const { bound } = tcp;
  let accept: Parameters<Ports['serve']>[0] | undefined;
  const pass = (pipe: Pipe, transport: ListenTransport, from: string | undefined): void =>
    accept ? accept(pipe, { transport, host: plainHost(from) }) : pipe.close();
  const serve: Ports['serve'] = (handler) => {
    accept = handler;
    tcp.serve(pass);
  };
  if (!options.transports.includes('udp')) return { bound, serve, close: () => tcp.close() };
  try {
    const certificate = await ownCertificate(store);
    const port = await UdpPort.open({
      host: bound.address,
      port: bound.port,
      orAny: options.port === 0,
      announcedHosts: (options.announce ?? [])
        .filter((address) => schemeOf(address) === 'udp:')
        .map((address) => endpointOf(address).host),
      report: options.report,
    });
    const udp = new UdpListener(port, {
      ...options,
      certificate,
      accept: (pipe, from) => pass(pipe, 'udp', from),
    });
    const close = (): Promise<void> => udp.close().finally(() => tcp.close());
    return { bound, udp: { port: port.port, hash: certificate.hash }, serve, close };
  } catch (error) {
    await tcp.close();
    throw error;
  }
}

// `/health` and Prometheus's `/metrics`, on a port of their own. They hold totals, and nothing
// about any one client.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { holdingsOf, networkSizeOf } from '../../hosts/node/relay-entry.js';
import { hostAndPort } from '../../hosts/node/formats.js';
import { bind } from '../../hosts/node/listen/port.js';
import { freeBytesOf, type Observed } from '../admin/status.js';

export interface Monitor {
  url: string;
  close(): Promise<void>;
}

function registryOf({ parts, certificate }: Observed): Registry {
  const {
    runtime,
    attachment,
    admission,
    links,
    table,
    hop,
    held,
    writeAdmission,
    replicaHolder,
    traffic,
  } = parts;
  const registry = new Registry();
  const gauge = (name: string, help: string, read: () => number | Promise<number>): Gauge =>
    new Gauge({
      name: `voile_${name}`,
      help,
      registers: [registry],
      async collect() {
        this.set(await read());
      },
    });
  const counter = (name: string, help: string, read: () => number): Counter =>
    new Counter({
      name: `voile_${name}_total`,
      help,
      registers: [registry],
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  gauge('attached', '1 while the relay is part of a network', () =>
    Number(attachment.state === 'attached'),
  );
  gauge('known_relays', 'Other relays that are known to be up', () => table.alive().length);
  gauge(
    'subnets',
    'Subnets that have a relay that is up, this one included',
    () => networkSizeOf(parts).subnets,
  );
  gauge('routes_possible', '1 while the relays are enough for routes', () =>
    Number(!networkSizeOf(parts).problem),
  );
  gauge('links', 'Open links', () => links.all().length);
  gauge('clients', 'Links from peers that are no relays', () => admission.clients);
  gauge('circuits', 'Circuits that are forwarded or end here', () => hop.circuits);
  gauge('held_bytes', 'Records held for others', () => held.evictableBytes);
  const holdings = (): ReturnType<typeof holdingsOf> => holdingsOf(parts);
  gauge(
    'replicas',
    'Files and large values held for others',
    async () => (await holdings()).replicas.count,
  );
  gauge(
    'replica_bytes',
    'The size of those replicas',
    async () => (await holdings()).replicas.bytes,
  );
  gauge('cache_bytes', 'Cached and unfinished files', async () => (await holdings()).caches.bytes);
  if (parts.disk) {
    gauge(
      'disk_free_bytes',
      'Room on the disk',
      async () => (await freeBytesOf(parts)) ?? Infinity,
    );
  }
  if (certificate) {
    gauge(
      'certificate_expiry_timestamp_seconds',
      'When the certificate expires, and 0 while there is none',
      () => (certificate.current?.expires.getTime() ?? 0) / 1000,
    );
  }
  counter('refused_clients', 'Newcomers that were sent to other relays', () => admission.refused);
  counter(
    'refused_writes',
    'Writes that found no room within max-storage',
    () => writeAdmission.refused,
  );
  counter(
    'refused_replicas',
    'Files and large values that found no room',
    () => replicaHolder!.refused,
  );
  counter('sent_bytes', 'Bytes sent on all links', () => traffic.sentBytes);
  counter('received_bytes', 'Bytes received on all links', () => traffic.receivedBytes);
  counter('dropped_inputs', 'Malformed or forged inputs', () => runtime.dropped);
  collectDefaultMetrics({ register: registry });
  return registry;
}

export async function startMonitor(
  observed: Observed,
  host: string,
  port: number,
): Promise<Monitor> {
  const [{ parts }, registry] = [observed, registryOf(observed)];
  const answer = async (
    path: string | undefined,
  ): Promise<[status: number, type: string, body: string]> => {
    if (path === '/metrics') return [200, registry.contentType, await registry.metrics()];
    if (path !== '/health' && path !== '/health/routes') {
      return [404, 'text/plain', 'There are /health, /health/routes and /metrics.\n'];
    }
    const { state } = parts.attachment;
    const { problem } = networkSizeOf(parts);
    const body = JSON.stringify({ state, full: parts.admission.full, routes: !problem, problem });
    // A small network must not fail /health: a load balancer or a supervisor would then take the
    // remaining relays out of service too.
    const isWell = state === 'attached' && (path === '/health' || !problem);
    return [isWell ? 200 : 503, 'application/json', `${body}\n`];
  };
  const server = createServer(({ url }, response) => {
    const answering = answer(url?.split('?')[0]).then(([status, type, body]) => {
      response.writeHead(status, { 'content-type': type }).end(body);
    });
    parts.runtime.background(answering);
  });
  server.maxConnections = 64;
  const bound = await bind(server, host, port, (error) => parts.runtime.report(error));
  return {
    url: `http://${hostAndPort(host, bound.port)}`,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}

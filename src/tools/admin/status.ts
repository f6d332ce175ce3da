// The state of a running relay or host, for its operator. It holds totals, and nothing about any
// one client.
import type { ServedCertificate } from '../../hosts/node/listen/served-certificate.js';
import {
  holdingsOf,
  networkSizeOf,
  statusOf,
  type Holdings,
  type NativeParts,
} from '../../hosts/node/relay-entry.js';
import type { Renewal } from '../host/acme/renewal.js';
import { peeringStatus, type PeeringStatus } from '../host/peering.js';
import { version } from '../installed.js';

/** What a host has beyond its relay. */
export interface HostState {
  url: string;
  renewal: Renewal | undefined;
}

export interface Observed {
  parts: NativeParts;
  mostClients: number;
  certificate: ServedCertificate | undefined;
  host: HostState | undefined;
}

export interface OperatorStatus {
  version: string;
  started: string;
  id: string;
  url?: string;
  addresses: string[];
  state: string;
  problem?: string;
  clients: { count: number; most: number; circuits: number };
  traffic: { sentBytes: number; receivedBytes: number };
  /** `freeBytes` is absent where the file system does not tell it. */
  disk: Holdings & { freeBytes?: number };
  network: { relays: number; subnets: number; routes: boolean; problem?: string };
  peering?: PeeringStatus;
  certificate?: { expires?: string; nextOrder?: string; problem?: string };
}

export async function relayStatusOf(relay: Observed): Promise<OperatorStatus> {
  const { parts, mostClients, certificate, host } = relay;
  const { id, addresses, state, problem, relays } = statusOf(parts, 0);
  const size = networkSizeOf(parts);
  const { sentBytes, receivedBytes } = parts.traffic;
  const renewal = host?.renewal;
  return {
    version,
    started: new Date(performance.timeOrigin).toISOString(),
    id,
    url: host?.url,
    addresses,
    state,
    problem,
    clients: { count: parts.admission.clients, most: mostClients, circuits: parts.hop.circuits },
    traffic: { sentBytes, receivedBytes },
    disk: { ...(await holdingsOf(parts)), freeBytes: await freeBytesOf(parts) },
    network: {
      relays: relays + 1,
      subnets: size.subnets,
      routes: !size.problem,
      problem: size.problem,
    },
    peering: host && peeringStatus(parts),
    certificate: certificate && {
      expires: certificate.current?.expires.toISOString(),
      nextOrder: renewal && new Date(Math.max(renewal.dueAt, Date.now())).toISOString(),
      problem: renewal?.problem,
    },
  };
}

/** The room on the disk that the relay would still fill. It leaves a margin. */
export async function freeBytesOf({ disk }: NativeParts): Promise<number | undefined> {
  const bytes = (await disk?.free?.()) ?? Infinity;
  return bytes < Infinity ? Math.max(bytes, 0) : undefined;
}

// A relay's status as lines for a terminal.
import { formatSize, formatTerm, formatTime, printable } from '../display.js';
import { version } from '../installed.js';
import type { OperatorStatus } from './status.js';

type Row = [label: string, ...lines: (string | false | undefined)[]];

const labelWidth = 13;

export function describeStatus(status: OperatorStatus): string {
  const { url, clients, traffic, network } = status;
  const since = formatTime(new Date(status.started));
  const rows: Row[] = [
    ['Host', url],
    ['Relay', status.id, ...status.addresses],
    [
      'Version',
      `${status.version}, running since ${since}`,
      status.version !== version && `This command is ${version}. Restart the relay to run that`,
    ],
    ['State', status.state, status.problem],
    certificateRow(status),
    [
      'Clients',
      `${clients.count} of ${clients.most}, with ${counted(clients.circuits, 'circuit')}`,
    ],
    [
      'Traffic',
      `${formatSize(traffic.sentBytes)} sent, ${formatSize(traffic.receivedBytes)} received`,
    ],
    ...diskRows(status),
    [
      'Network',
      `${counted(network.relays, 'relay')} in ${counted(network.subnets, 'subnet')}: ${network.routes ? 'enough' : 'too few'} for routes`,
      network.problem,
    ],
    [
      'Joins',
      ...(status.peering?.hosts ?? []).map((other) =>
        [other.url, other.state, other.problem].filter(Boolean).join(': '),
      ),
    ],
  ];
  return rows
    .flatMap(([label, ...lines]) =>
      lines
        .filter((line) => typeof line === 'string')
        .map((line, index) => (index ? '' : `${label}:`).padEnd(labelWidth) + printable(line)),
    )
    .join('\n');
}

function certificateRow({ certificate }: OperatorStatus): Row {
  if (!certificate) return ['Certificate'];
  const { expires, nextOrder, problem } = certificate;
  const tense = expires && new Date(expires) < new Date() ? 'expired at' : 'valid until';
  const validity = expires ? `${tense} ${formatTime(new Date(expires))}` : 'none yet';
  const next = nextOrder ? `; next order at ${formatTime(new Date(nextOrder))}` : '';
  return ['Certificate', validity + next, problem];
}

function diskRows({ disk: { records, replicas, caches, freeBytes } }: OperatorStatus): Row[] {
  const amount = ({ count, bytes }: typeof caches): string => `${count}, in ${formatSize(bytes)}`;
  const room = (held: typeof replicas): string =>
    `${amount(held)} of ${formatSize(held.quota)}; new ones are kept for ${formatTerm(held.term)}`;
  const kinds = Object.entries(records.byKind).map(([kind, held]) => `${kind}: ${amount(held)}`);
  const free = freeBytes ? `${formatSize(freeBytes)} free` : 'full. Make room on it';
  return [
    ['Records', room(records), ...kinds],
    ['Replicas', room(replicas)],
    ['Caches', amount(caches)],
    ['Disk', freeBytes !== undefined && free],
  ];
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

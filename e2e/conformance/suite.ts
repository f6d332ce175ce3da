// One suite, written against `Peer` alone, which every host must pass. A host gives:
//   createPeer, VoileError   the package's exports
//   exportedCreatePeer       the export itself, if `createPeer` adds options of the host's own
//   bootstrap                a network of six relays
//   tooFew                   a network of two relays
//   nowhere                  an address at which nothing listens
//   newStorage()             the name of an empty storage
//   isPage                   whether it is a browser's
//   transport                that of the networks' links, if not 'websocket'
//
// The simulator runs every case, and so does every host in `npm run test:long`. In `npm test`, the
// tags at the end of a case's name choose where else it runs:
//   @host        rests on a host's store, ciphers or streams: Node, Chromium, Firefox and WebKit
//   @transport   rests on how links carry bytes: every transport, and through a proxy
//   @page        rests on how calls cross from a page to its worker: Chromium
import { argumentCases } from './arguments.js';
import { blockCases } from './blocks.js';
import { cryptoCases } from './crypto.js';
import { deviceCases } from './device.js';
import { everydayCases } from './everyday.js';
import { fileCareCases } from './file-care.js';
import { fileCases } from './files.js';
import { folderCases } from './folders.js';
import { keyValueCases } from './key-value.js';
import { lifeCases } from './life.js';
import { localFirstCases } from './local-first.js';
import { messageCases } from './messages.js';
import { recordCases } from './records.js';
import { roomCases } from './rooms.js';
import { serviceCases } from './services.js';
import { tableCases } from './tables.js';
import { transactionCases } from './transactions.js';
import { treeCases } from './trees.js';
import { userCases } from './users.js';

const networkGroups = {
  life: lifeCases,
  blocks: blockCases,
  files: fileCases,
  kv: keyValueCases,
  messages: messageCases,
  services: serviceCases,
};

/** No transport can tell these from the others, so each host runs them over one. */
const dataGroups = {
  folders: folderCases,
  'file care': fileCareCases,
  trees: treeCases,
  'local first': localFirstCases,
  users: userCases,
  everyday: everydayCases,
  records: recordCases,
  transactions: transactionCases,
  rooms: roomCases,
  tables: tableCases,
  device: deviceCases,
  crypto: cryptoCases,
  arguments: argumentCases,
};

const named = (some) =>
  Object.entries(some).flatMap(([group, stories]) =>
    Object.entries(stories).map(([name, story]) => [`${group}: ${name}`, story]),
  );
const cases = new Map(named({ ...networkGroups, ...dataGroups }));

/** The names of all cases, of all that a transport could affect, or of those with one of some tags. */
export function caseNames(choice) {
  if (choice === 'all') return [...cases.keys()];
  if (choice === 'network') return named(networkGroups).map(([name]) => name);
  return [...cases.keys()].filter((name) => choice.some((tag) => name.includes(tag)));
}

export async function runCase(name, host) {
  const peers = [];
  const start = async (options = {}) => {
    const peer = await host.createPeer({
      bootstrap: host.bootstrap,
      storage: ':memory:',
      ...options,
    });
    peers.push(peer);
    return peer;
  };
  const join = async (options) => {
    const peer = await start(options);
    await peer.ready();
    return peer;
  };
  try {
    await cases.get(name)({ exportedCreatePeer: host.createPeer, ...host, start, join });
  } finally {
    await Promise.all(peers.map((peer) => peer.close()));
  }
}

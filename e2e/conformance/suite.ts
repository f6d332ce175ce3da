// One suite, written against `Peer` alone, which every host must pass. A host gives:
//   createPeer, VoileError   the package's exports
//   bootstrap                a network of six relays
//   tooFew                   a network of two relays
//   nowhere                  an address at which nothing listens
//   newStorage()             the name of an empty storage
//   transport                that of the networks' links, if not 'websocket'
import { blockCases } from './blocks.js';
import { fileCases } from './files.js';
import { keyValueCases } from './key-value.js';
import { lifeCases } from './life.js';
import { messageCases } from './messages.js';

const groups = {
  life: lifeCases,
  blocks: blockCases,
  files: fileCases,
  kv: keyValueCases,
  messages: messageCases,
};

const cases = new Map(
  Object.entries(groups).flatMap(([group, stories]) =>
    Object.entries(stories).map(([name, story]) => [`${group}: ${name}`, story]),
  ),
);

export const caseNames = [...cases.keys()];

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
    await cases.get(name)({ ...host, start, join });
  } finally {
    await Promise.all(peers.map((peer) => peer.close()));
  }
}

import { afterAll, beforeAll, describe, test } from 'vitest';
import { createPeer, VoileError } from '../../src/native/index.js';
import { startDevnet } from '../../src/native/relay/relay.js';
import { freePort, newFolder, removeFolders } from '../support/loopback.js';
import { caseNames, runCase } from './suite.js';

afterAll(removeFolders);

describe.each([
  ['websocket', 'ws'],
  ['tcp', 'tcp'],
])('over %s alone', (transport, scheme) => {
  let networks;

  beforeAll(async () => {
    const options = { port: 0, transports: [transport] };
    networks = [await startDevnet(6, options), await startDevnet(2, options)];
  });

  afterAll(() => Promise.all(networks.map((network) => network.close())));

  test.each(caseNames)('%s', async (name) => {
    await runCase(name, {
      createPeer,
      VoileError,
      transport,
      bootstrap: networks[0].bootstrap,
      tooFew: networks[1].bootstrap,
      nowhere: `${scheme}://127.0.0.1:${await freePort()}`,
      newStorage: newFolder,
    });
  });
});

import { afterAll, beforeAll, test } from 'vitest';
import { createPeer, VoileError } from '../../src/native/index.js';
import { startDevnet } from '../../src/native/start.js';
import { freePort, newFolder, removeFolders } from '../support/loopback.js';
import { caseNames, runCase } from './suite.js';

let networks;

beforeAll(async () => {
  networks = [await startDevnet(6, { port: 0 }), await startDevnet(2, { port: 0 })];
});

afterAll(async () => {
  await Promise.all(networks.map((network) => network.close()));
  removeFolders();
});

test.each(caseNames)('%s', async (name) => {
  await runCase(name, {
    createPeer,
    VoileError,
    bootstrap: networks[0].bootstrap,
    tooFew: networks[1].bootstrap,
    nowhere: `ws://127.0.0.1:${await freePort()}`,
    newStorage: newFolder,
  });
});

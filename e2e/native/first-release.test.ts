// The first release beside today's, on real sockets.
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { createPeer } from '../../src/hosts/node/index.js';
import { expectSameBytes, readAll, sample } from '../support/common/assertions.js';
import { buildFirstRelease } from '../support/common/first-release.mjs';
import { cli, launch } from '../support/node/processes.js';
import { newFolder } from '../support/node/scratch.js';

test('old and new peers link to old and new relays by every transport, and share a file', async () => {
  const release = buildFirstRelease(newFolder());
  const old = await import(pathToFileURL(release.library).href);
  const relays = [];
  for (const command of [release.cli, cli, release.cli, cli]) {
    const known = relays.slice(0, 1).map(({ addresses }) => `--bootstrap=${addresses[0]}`);
    const relay = launch([command, 'relay', '--host=127.0.0.1', '--port=0', '--json', ...known]);
    onTestFinished(() => void relay.stop());
    relays.push(JSON.parse((await relay.printed(/^.*\n/))[0]));
  }
  const join = async (create, options) => {
    const peer = await create({ storage: ':memory:', serve: false, ...options });
    onTestFinished(() => peer.close());
    await peer.ready();
    return peer;
  };

  for (const [create, { addresses }] of [
    [createPeer, relays[0]],
    [old.createPeer, relays[1]],
    [createPeer, relays[1]],
  ]) {
    expect(addresses.map((address) => new URL(address).protocol).sort()).toEqual([
      'tcp:',
      'udp:',
      'ws:',
    ]);
    for (const address of addresses) {
      const peer = await join(create, { bootstrap: [address], safety: 'direct' });
      expect((await peer.status()).links).toContainEqual(expect.objectContaining({ address }));
    }
  }

  const bootstrap = relays[0].addresses;
  const peers = [await join(createPeer, { bootstrap }), await join(old.createPeer, { bootstrap })];
  for (const [from, to] of [peers, peers.toReversed()]) {
    const file = sample(1_000_000);
    expectSameBytes(await readAll(to.files.read(await from.files.add(file))), file);
  }
  expect((await peers[0].status()).hybrid).toBe('some');
});

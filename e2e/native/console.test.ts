// What a peer in Node writes to the console.
import { expect, onTestFinished, test, vi } from 'vitest';
import { createPeer } from '../../src/hosts/node/index.js';
import { createNetwork } from '../../src/hosts/sim/index.js';
import { expectDebugLog, useEverything } from '../support/common/debug-log.js';
import { freePort } from '../support/node/loopback.js';

function linesOf(method) {
  const lines = [];
  const spy = vi.spyOn(console, method).mockImplementation((line) => lines.push(line));
  onTestFinished(() => spy.mockRestore());
  return lines;
}

test('a wrong or missing address is one warning, and a detached or silent peer gives none', async () => {
  const lines = linesOf('warn');
  const bootstrap = [`ws://127.0.0.1:${await freePort()}`];
  for (const options of [{ bootstrap }, {}, { bootstrap, log: 'silent' }, { attach: false }]) {
    const peer = await createPeer({ webrtc: false, ...options });
    await expect(peer.routes.create()).rejects.toMatchObject({ code: 'unreachable' });
    await peer.close();
  }
  expect(lines).toEqual([
    expect.stringContaining(bootstrap[0].slice('ws://'.length)),
    expect.stringContaining('no bootstrap address'),
  ]);
});

test('too few relays for routes are one warning too, and a sound network gives none', async () => {
  const lines = linesOf('warn');
  for (const relays of [6, 2]) {
    const network = await createNetwork({ relays });
    await network.createPeer({ log: 'warning' });
    await network.sleep(120_000);
    await network.close();
    expect(lines).toEqual(relays === 6 ? [] : [expect.stringMatching(/relays/)]);
  }
});

test("log: 'debug' tells what each call does, and no secret", async () => {
  const lines = linesOf('info');
  const network = await createNetwork();
  onTestFinished(() => network.close());
  expectDebugLog(lines, await useEverything(await network.createPeer({ log: 'debug' })));
});

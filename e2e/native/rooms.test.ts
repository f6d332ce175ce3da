// `voile room`, on real relays.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { cli, devnet, launch, voile } from '../support/node/processes.js';

let network;
beforeAll(async () => void (network = await devnet(4)));
afterAll(() => network.stop());

const room = (...args) => [cli, 'room', ...args, '--bootstrap', network.bootstrap[0]];

test('a room is created, appended to and followed, and a follower goes on from its cursor', async () => {
  const { link, readOnly } = JSON.parse((await voile('room', 'create', '--json').ended).stdout);
  const following = launch(room('follow', readOnly));
  onTestFinished(() => following.stop());
  const piped = await launch(room('append', link), { input: 'one\ntwo\u001B[2J\n' }).ended;
  expect(piped).toEqual({ code: 0, stdout: 'stored\n', stderr: '' });
  expect((await launch(room('append', link, '{"three":3}', '--json')).ended).code).toBe(0);
  const [printed] = await following.printed(/^[^]*three.*\n/);
  expect(printed).toMatch(/^one\ntwo.+\n\{"three":3\}\n$/);
  expect(printed).not.toContain('\u001B');
  expect((await following.stop()).code).toBe(0);

  const history = async (...flags) => {
    const { stdout } = await launch(room('follow', link, '--exit', '--json', ...flags)).ended;
    return stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
  const [, { cursor }] = await history();
  expect((await history(`--after=${cursor}`)).map(({ value }) => value)).toEqual([{ three: 3 }]);

  const refused = await launch(room('append', readOnly, 'no')).ended;
  expect(refused).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/read-only/),
  });
});

// `voile share` and `voile withdraw`, on a relay with a long term.
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { cli, launch, launchRelay, voile } from '../support/node/processes.js';
import { newFolder, removeFolders } from '../support/node/scratch.js';

afterAll(removeFolders);

test('a share tells its term and its token, may choose a shorter term, and is withdrawn', async () => {
  const relay = launchRelay('--max-term', '90d', '--data', newFolder());
  onTestFinished(() => relay.stop());
  const network = ['--direct', '--json', '--bootstrap', (await relay.started).addresses[0]];
  const share = async (...flags) => {
    const args = [cli, 'share', '-', '--replicas', '1', '--exit', ...network, ...flags];
    const { stdout, stderr } = await launch(args, { input: 'High water' }).ended;
    const shared = JSON.parse(stdout);
    return {
      ...shared,
      stderr,
      hours: Math.round((new Date(shared.until) - Date.now()) / 3_600_000),
    };
  };
  const [long, short] = await Promise.all([share(), share('--term', '12h')]);
  expect([long.hours, short.hours]).toEqual([90 * 24, 12]);
  expect(long.stderr).toContain(`voile withdraw LINK --token ${long.token}`);

  const withdraw = (token) => voile('withdraw', long.link, '--token', token, ...network).ended;
  expect(await withdraw(short.token)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Check the token'),
  });
  expect(await withdraw(long.token)).toMatchObject({ code: 0, stdout: '{"replicas":[]}\n' });
}, 60_000);

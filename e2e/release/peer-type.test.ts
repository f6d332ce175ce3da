import { expect, test } from 'vitest';
import { launch } from '../support/node/processes.js';

test("the page's Peer and Node's Peer are the same type, and values can be typed", async () => {
  const options = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node';
  const files = ['e2e/release/peer-type.check.ts', 'e2e/release/typed-values.check.ts'];
  const compiler = launch(['tsc', ...options.split(' '), ...files], {
    command: 'npx',
  });
  expect(await compiler.ended).toMatchObject({ stdout: '', code: 0 });
});

// The first release, taken from this repository's history, to run beside today's code.
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const commit = '715f1bc';
const root = fileURLToPath(new URL('../../..', import.meta.url));

/** Puts its source into a folder, with today's dependencies. */
export function checkOutFirstRelease(folder) {
  const files = ['src', 'package.json', 'tsconfig.json', 'tsconfig.build.json'];
  const input = execFileSync('git', ['archive', commit, ...files], {
    cwd: root,
    maxBuffer: 2 ** 28,
  });
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
}

/** Builds it for Node in a folder, and gives the paths of its command and its library. */
export function buildFirstRelease(folder) {
  checkOutFirstRelease(folder);
  const flags = ['-p', 'tsconfig.build.json', '--noCheck', '--declaration', 'false'];
  execFileSync(join(root, 'node_modules/.bin/tsc'), flags, { cwd: folder });
  const built = (path) => join(folder, 'dist/node/native', path);
  return { cli: built('cli/main.js'), library: built('index.js') };
}

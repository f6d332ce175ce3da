// What the npm scripts share. It uses only Node itself, since it runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** Runs a command, and tells whether it succeeded. */
export function attempt(command, ...args) {
  const shell = process.platform === 'win32';
  return spawnSync(command, args, { stdio: 'inherit', shell }).status === 0;
}

/** Runs a command, and ends this process if it fails. */
export function run(command, ...args) {
  if (attempt(command, ...args)) return;
  console.error(`Failed: ${[command, ...args].join(' ')}`);
  process.exit(1);
}

/** Installs the locked dependencies, unless they are installed. */
export function install(folder = '.') {
  const changedAt = (path) =>
    statSync(`${folder}/${path}`, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json')) return;
  run('npm', 'ci', '--prefix', folder, '--include=dev', '--no-audit', '--no-fund');
}

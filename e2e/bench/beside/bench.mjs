// The processes, folders and data of one work, all of which end with it.
import { fork, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** With BENCH_PROFILES=FOLDER, each Node process and worker leaves a CPU profile there. */
export const profiles = process.env.BENCH_PROFILES;
const nodeFlags = profiles ? ['--cpu-prof', `--cpu-prof-dir=${profiles}`] : [];

export class Bench {
  #top = mkdtempSync(join(tmpdir(), 'voile-bench-'));
  #children = [];
  #closers = [];
  #abandon = () => {
    for (const child of this.#children) child.kill('SIGKILL');
    rmSync(this.#top, { recursive: true, force: true, maxRetries: 5 });
  };

  constructor() {
    process.on('exit', this.#abandon);
  }

  folder() {
    return mkdtempSync(join(this.#top, 'folder-'));
  }

  /** `rate` checks the digest of what a tab got, and gives its MB/s. */
  randomFile(size) {
    const [path, bytes] = [join(this.folder(), 'file'), randomBytes(size)];
    writeFileSync(path, bytes);
    const expected = createHash('sha256').update(bytes).digest('hex');
    const rate = ({ digest, milliseconds }) => {
      if (digest !== expected) throw new Error('Other bytes arrived');
      return size / 1000 / milliseconds;
    };
    return { path, size, rate };
  }

  /** A module of `actors/` in a process of its own, as a function that calls its exports by name. */
  actor(name, namespace) {
    const options = namespace
      ? { execPath: 'ip', execArgv: ['netns', 'exec', namespace, process.execPath, ...nodeFlags] }
      : { execArgv: nodeFlags };
    const child = fork(new URL('actor.mjs', import.meta.url), [name], options);
    this.#children.push(child);
    const ended = once(child, 'exit').then(() => [{ error: `The process of ${name} ended` }]);
    return async (method, ...args) => {
      child.send({ method, args });
      const [{ value, error }] = await Promise.race([once(child, 'message'), ended]);
      if (error) throw new Error(error);
      return value;
    };
  }

  spawn(command, args, input = 'ignore') {
    const child = spawn(command, args, { stdio: [input, 'pipe', 'ignore'] });
    this.#children.push(child);
    return child;
  }

  /** Runs a command of Voile's that listens, and gives what it prints then. */
  voile(...args) {
    return this.command(undefined, ...args);
  }

  /** The same, with the command line of any release. */
  async command(cli = 'dist/node/tools/cli/main.js', ...args) {
    const command = [...nodeFlags, cli, ...args, '--port=0', '--json'];
    const { pid, stdout } = this.spawn(process.execPath, command);
    for await (const line of createInterface(stdout)) return { ...JSON.parse(line), pid };
    throw new Error(`voile ${args[0]} ended`);
  }

  /** Starts six relays, each in a process of its own, and gives their bootstrap list. */
  async sixRelays(cli) {
    const relay = (...flags) =>
      this.command(cli, 'relay', '--host=127.0.0.1', `--data=${this.folder()}`, ...flags);
    const bootstrap = (await relay()).addresses.filter((address) => address.startsWith('tcp:'));
    await Promise.all([1, 2, 3, 4, 5].map(() => relay(`--bootstrap=${bootstrap[0]}`)));
    return bootstrap;
  }

  onClose(closer) {
    this.#closers.push(closer);
  }

  async close() {
    await Promise.allSettled(this.#closers.map((closer) => closer()));
    const running = this.#children.filter(
      ({ pid, exitCode, signalCode }) => pid && exitCode === null && !signalCode,
    );
    await Promise.all(running.map((child) => (child.kill(), once(child, 'exit'))));
    process.off('exit', this.#abandon);
    this.#abandon();
  }
}

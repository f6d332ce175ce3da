// Puts a line with a rate, a delay and loss between a host and the bridge of `internet.mjs`. Not every
// kernel has netem, so the delay and the loss come from VDE's wirefilter, between two tap devices.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { whyNoNamespaces } from './internet.mjs';

/** Why no line can be made here, if none can. */
export function whyNoLines() {
  if (process.getuid?.() !== 0) return 'it needs root, for network namespaces';
  const isMissing = (program) => spawnSync('which', [program]).status !== 0;
  if (!['tc', 'vde_switch', 'wirefilter'].some(isMissing)) return whyNoNamespaces();
  return 'it needs iproute2, vde-switch and vde-wirefilter';
}

/**
 * Each of the line's figures holds in both directions: `delay` in milliseconds, and `loss` in percent.
 * `owner` gives a new `folder`, and can `spawn` a program with an open input, which it ends later.
 */
export async function addLine(owner, { core, port }, line) {
  const { bytesPerSecond, bufferBytes, delay, loss = 0 } = line;
  const inCore = ['netns', 'exec', core];
  const run = (words) => execFileSync('ip', [...inCore, ...words.split(' ')]);
  const [near, far, span] = [`${port}a`, `${port}b`, `${port}s`];
  run(`ip link add ${span} type bridge`);
  for (const tap of [near, far]) run(`ip tuntap add ${tap} mode tap`);
  for (const device of [port, near]) run(`ip link set ${device} master ${span} up`);
  run(`ip link set ${far} master bridge up`);
  run(`ip link set ${span} up`);
  // The queues lie outside the host, where its sockets cannot feel them, as in a modem or a mast.
  const burst = Math.max(1600, Math.floor(bytesPerSecond / 100));
  for (const device of [port, near]) {
    run(
      `tc qdisc add dev ${device} root tbf rate ${bytesPerSecond}bps burst ${burst} limit ${bufferBytes}`,
    );
  }
  const socket = join(owner.folder(), 'switch');
  owner.spawn('ip', [...inCore, 'vde_switch', '--hub', '--tap', near, '--sock', socket], 'pipe');
  for (let waits = 0; !existsSync(join(socket, 'ctl')); waits++) {
    if (waits === 100) throw new Error('vde_switch did not start');
    await sleep(50);
  }
  const filter = ['-v', `${socket}:tap://${far}`, '-d', `${delay}`, '-l', `${loss}`];
  owner.spawn('ip', [...inCore, 'wirefilter', ...filter], 'pipe');
}

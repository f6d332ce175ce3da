// Hosts on a small internet in network namespaces, with addresses that look public, a name server
// and a certificate authority. Nothing on it has a route to this machine's own network.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasProgram } from '../../../scripts/browser.mjs';
import { install, isolateNpm, pack } from '../../release/package/projects.js';
import { openProfile } from '../../support/app/app.js';
import { quietOptions } from '../../support/browser/chromium.js';
import { startAuthority } from '../../support/node/authority.js';
import { cli, launch } from '../../support/node/processes.js';
import { newFolder, removeFolders } from '../../support/node/scratch.js';
import { buildInternet, whyNoNamespaces } from './internet.mjs';

/** Why hosts cannot be tested here, if they cannot. */
export function whyNoHosts() {
  const missing = ['pebble', 'certutil'].find((name) => !hasProgram(name));
  return missing ? `it needs ${missing}` : whyNoNamespaces();
}

/** Packs the checkout, installs it in an empty project, and gives the path of its command. */
export async function installedCommand() {
  await isolateNpm();
  return join(await install(await pack()), 'node_modules/.bin/voile');
}

/** `command` is the path of `voile`. The authority's certificates last for `certificateSeconds`. */
export async function buildHostedInternet({ command = cli, certificateSeconds = 86_400 } = {}) {
  const internet = buildInternet({ looksPublic: true });
  const stops = [];
  const center = internet.addHost();
  const resolvConf = join(newFolder(), 'resolv.conf');
  writeFileSync(resolvConf, `nameserver ${center.address}\n`);

  /** What to put before a command. `ip netns exec` keeps the mount to that command alone. */
  const inside = ({ namespace }) => [
    'ip',
    'netns',
    'exec',
    namespace,
    'sh',
    '-c',
    'mount --bind "$0" /etc/resolv.conf && exec "$@"',
    resolvConf,
    'timeout',
    '900',
  ];

  function start(machine, words, options?) {
    const [program, ...args] = [...inside(machine), ...words];
    const running = launch(args, { command: program, ...options });
    stops.push(() => running.stop('SIGKILL'));
    return running;
  }

  const authority = await startAuthority({
    name: 'authority.example',
    address: center.address,
    ports: [443, 15_000, 53],
    seconds: certificateSeconds,
    start: (words, options) => start(center, words, options),
  });
  const env = { ...authority.env, NODE_OPTIONS: '--max-old-space-size=512' };
  const voile = (machine, ...args) => start(machine, [command, ...args], { env });

  /** A server as a cloud rents it: its public address is that of a NAT, which forwards port 443. */
  function addServer(domain, { behindNat = true } = {}) {
    const machine = behindNat ? internet.addHost('port-preserving', 443) : internet.addHost();
    if (domain) authority.setAddress(domain, machine.address);
    return Object.assign(machine, { domain, url: `https://${domain}`, data: newFolder() });
  }

  /** Runs `voile host` on a server. `ready` gives what it prints once it has its certificate. */
  function launchHost(server, ...flags) {
    const words = ['host', server.domain, '--data', server.data, '--json', ...authority.flags];
    const running = voile(server, ...words, ...flags);
    const ready = () => running.printed(/^.*\n/).then(([line]) => JSON.parse(line));
    return { ...server, ...running, ready };
  }

  /** Opens a page in a Chromium profile of its own, which trusts the authority. */
  async function browse(machine, url, options?) {
    const home = newFolder();
    const database = join(home, '.pki/nssdb');
    mkdirSync(database, { recursive: true });
    const certutil = (args, input?) =>
      execFileSync('certutil', ['-d', `sql:${database}`, ...args], { input });
    certutil(['-N', '--empty-password']);
    certutil(['-A', '-a', '-n', 'authority', '-t', 'C,,'], authority.rootPem);
    const executablePath = join(home, 'chromium');
    const words = [...inside(machine), quietOptions.executablePath].map((word) => `'${word}'`);
    writeFileSync(executablePath, `#!/bin/sh\nexec ${words.join(' ')} "$@"\n`, { mode: 0o755 });
    const launching = {
      executablePath,
      args: quietOptions.args,
      env: { ...process.env, HOME: home },
    };
    const person = await openProfile(url, { ...launching, ...options });
    stops.push(() => person.profile.close());
    return person;
  }

  return {
    authority,
    addServer,
    launchHost,
    async startHost(server, ...flags) {
      const host = launchHost(server, ...flags);
      await host.ready();
      return host;
    },
    /** A machine behind a home router. */
    addHome: (nat = 'port-preserving') => internet.addHost(nat),
    browse,
    /** Runs the `voile` command on a machine. */
    voile,
    /** Runs any command on a machine, where Node trusts the authority. */
    start: (machine, words, options?) => start(machine, words, { env, ...options }),
    /** Drops a machine's packets that match an nftables expression. Gives a function that ends that. */
    block({ namespace }, match = 'iifname != "lo"') {
      const table = `inet block${stops.push(() => {})}`;
      const nft = (input) =>
        execFileSync('ip', ['netns', 'exec', namespace, 'nft', '-f', '-'], { input });
      nft(`table ${table} { chain c { type filter hook input priority 0; ${match} drop; }; }`);
      return () => void nft(`delete table ${table}`);
    },
    async remove() {
      await Promise.allSettled(stops.map((stop) => stop()));
      internet.remove();
      removeFolders();
    },
  };
}

#!/usr/bin/env node
// The `voile` command. Results go to standard output; all else goes to standard error.
import { readFileSync } from 'node:fs';
import { Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../../api/errors.js';
import { devnet, relay } from './relays.js';
import { printable } from './terminal.js';
import { fetchFile, share } from './transfer.js';

const manifest = new URL('../../../../package.json', import.meta.url);
const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };

const program = new Command('voile')
  .description('A private peer-to-peer network for social data')
  .version(version);

function numberFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${most}.`);
  };
}

/** A command that runs a peer. */
function command(usage: string, description: string, example: string): Command {
  const collect = (address: string, earlier: string[] = []): string[] => [...earlier, address];
  return program
    .command(usage)
    .description(description)
    .option('--data <dir>', 'keep the peer and its data in this folder (default: keep nothing)')
    .option('--bootstrap <address>', "a relay's address, as it prints it; repeatable", collect)
    .option('--direct', 'opt out of onion routes: faster, but others learn who you are')
    .addHelpText('after', `\nExample:\n  voile ${example}`);
}

command('devnet', 'run a network of relays on loopback', 'devnet --relays 6')
  .option('--relays <count>', 'how many relays', numberFrom(1, 200), 6)
  .option('--port <port>', "the first relay's port; 0 picks free ones", numberFrom(0, 65_535), 5150)
  .option('--json', 'print {"bootstrap":[…]} when ready')
  .action(devnet);

command('relay', 'run one relay', 'relay --host 0.0.0.0 --data relay-data')
  .option('--host <host>', 'the address to listen on', '127.0.0.1')
  .option('--port <port>', 'the port; 0 picks a free one', numberFrom(0, 65_535), 5150)
  .option('--json', 'print {"id":"…","addresses":[…]} when ready')
  .action(relay);

const joining = '--bootstrap ws://127.0.0.1:5150';

command(
  'share <path>',
  "print a file's link, and keep supplying it",
  `share photo.jpg ${joining}`,
).action(share);

command('fetch <link>', 'fetch a file', `fetch voile:file:1:… --out photo.jpg ${joining}`)
  .requiredOption('--out <path>', 'where to write it')
  .action(fetchFile);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`voile: ${printable(messageOf(error))}`);
  process.exitCode = 1;
}

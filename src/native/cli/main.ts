#!/usr/bin/env node
// The `voile` command. Results go to standard output; all else goes to standard error.
import { readFileSync } from 'node:fs';
import { Command, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../../api/errors.js';
import { numberFrom, readConfig, relaySettings, type Kind } from '../relay/config.js';
import { devnet, relay } from './relays.js';
import { printable } from './terminal.js';
import { fetchFile, share } from './transfer.js';

const manifest = new URL('../../../../package.json', import.meta.url);
const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };

const program = new Command('voile')
  .description('A private peer-to-peer network for social data')
  .version(version);

function flagOf<T>(kind: Kind<T>): (text: string) => T {
  return (text) => {
    const value = kind.read(text);
    if (value === undefined) throw new InvalidArgumentError(`Expected ${kind.accepts}.`);
    return value;
  };
}

function numberFlag(least: number, most: number): (text: string) => number {
  return flagOf(numberFrom(least, most));
}

function collect(item: string, earlier: string[] = []): string[] {
  return [...earlier, item];
}

function described(usage: string, description: string, example: string): Command {
  return program
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample:\n  voile ${example}`);
}

/** A command that runs a peer. */
function command(usage: string, description: string, example: string): Command {
  const secret = (flag: string, help: string, variable: string): Option =>
    new Option(flag, help).env(variable);
  return described(usage, description, example)
    .option('--data <dir>', 'keep the peer and its data in this folder (default: keep nothing)')
    .option('--bootstrap <address>', "a relay's address, as it prints it; repeatable", collect)
    .option('--direct', 'opt out of onion routes: faster, but others learn who you are')
    .addOption(secret('--network-key <key>', "a private network's key", 'VOILE_NETWORK_KEY'))
    .addOption(secret('--proxy <url>', 'connect only through socks5://HOST:PORT', 'VOILE_PROXY'));
}

command('devnet', 'run a network of relays on loopback', 'devnet --relays 6')
  .option('--relays <count>', 'how many relays', numberFlag(1, 200), 6)
  .option('--port <port>', "the first relay's port; 0 picks free ones", numberFlag(0, 65_535), 5150)
  .option(
    '--transports <list>',
    relaySettings.transports.help,
    flagOf(relaySettings.transports.kind),
  )
  .option('--json', 'print {"bootstrap":[…]} when ready')
  .action(devnet);

const relayCommand = described('relay', 'run one relay', 'relay --host :: --data relay-data')
  .option(
    '--config <file>',
    'read settings from a TOML file; VOILE_* variables and flags override it',
  )
  .option('--json', 'print {"id":"…","addresses":[…]} when ready')
  .addOption(new Option('--direct').hideHelp());
const relayOptions = Object.entries(relaySettings).map(([name, { kind, help }]) => {
  const option = new Option(`--${name} <value>`, help);
  relayCommand.addOption(kind.isList ? option.argParser(collect) : option);
  return option;
});
relayCommand.action((flags: Record<string, string | undefined>) => {
  const given = Object.fromEntries(
    relayOptions.map((option) => [option.name(), flags[option.attributeName()]]),
  );
  return relay(readConfig(given, process.env, flags.config), !!flags.json);
});

const listenFlag = (): Option =>
  new Option(
    '--listen [port]',
    'with --direct, take connections, by default on a free port',
  ).argParser(numberFlag(0, 65_535));

const joining = '--bootstrap ws://127.0.0.1:5150';

command('share <path>', "print a file's link, and keep supplying it", `share photo.jpg ${joining}`)
  .addOption(listenFlag())
  .action(share);

command('fetch <link>', 'fetch a file', `fetch voile:file:1:… --out photo.jpg ${joining}`)
  .requiredOption('--out <path>', 'where to write it')
  .addOption(listenFlag())
  .action(fetchFile);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`voile: ${printable(messageOf(error))}`);
  process.exitCode = 1;
}

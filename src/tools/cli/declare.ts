// The parts that the commands' declarations share.
import { InvalidArgumentError, Option, type Command } from 'commander';
import { limits, type Endpoint } from '../../hosts/node/formats.js';
import {
  readSettings,
  type Flags,
  type SettingsTable,
  type ValuesOf,
} from '../relay/read-settings.js';
import { durationFrom, numberFrom, sizeFrom, type Kind } from '../relay/setting-kinds.js';

type Action = (...args: never[]) => Promise<void>;

/** The flag with which the examples in the help join a network. */
export const exampleBootstrap = '--bootstrap ws://127.0.0.1:5150';

export function flagOf<T>(kind: Kind<T>): (text: string) => T {
  return (text) => {
    const value = kind.read(text);
    if (value === undefined) throw new InvalidArgumentError(`Expected ${kind.accepts}.`);
    return value;
  };
}

export function numberFlag(least: number, most: number): (text: string) => number {
  return flagOf(numberFrom(least, most));
}

export function endpointFlag(text: string): Endpoint {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  if (Number(port) <= 65_535) return { host: (bracketed ?? plain)!, port: Number(port) };
  throw new InvalidArgumentError('Expected HOST:PORT, such as 127.0.0.1:5959 or [::1]:5959.');
}

/**
 * Gives an action that loads its module only when it runs, so that one command's code does not slow
 * the start of the others.
 */
export function lazyAction<Module extends Record<Name, Action>, Name extends keyof Module>(
  load: () => Promise<Module>,
  name: Name,
): Module[Name] {
  const run: Action = async (...args) => (await load())[name](...args);
  return run as Module[Name];
}

/** Collects the values of a repeatable flag. */
export function gather(item: string, earlier: string[] = []): string[] {
  return [...earlier, item];
}

export function addCommand(parent: Command, usage: string, what: string, example: string): Command {
  return parent
    .command(usage)
    .description(what)
    .addHelpText('after', `\nExample:\n  voile ${example}`);
}

/** Gives a command a flag for each setting of a table. The result reads them, once it is parsed. */
export function addSettings<Table extends SettingsTable>(
  command: Command,
  table: Table,
): () => ValuesOf<Table> {
  command.option(
    '--config <file>',
    'read settings from a TOML file; VOILE_* variables and flags override it',
  );
  const options = Object.entries(table).map(([name, { kind, help }]) => {
    const option = new Option(kind.isSwitch ? `--${name}` : `--${name} <value>`, help);
    command.addOption(kind.isList ? option.argParser(gather) : option);
    return option;
  });
  return () => {
    const given = command.opts<Flags & { config?: string }>();
    const flags = options.map((option) => [option.name(), given[option.attributeName()]]);
    return readSettings(table, Object.fromEntries(flags) as Flags, process.env, given.config);
  };
}

/**
 * A flag that can also be set by an environment variable, which keeps its value out of the list of
 * processes.
 */
export function secret(flag: string, help: string, variable: string): Option {
  return new Option(flag, help).env(variable);
}

/** A command that runs a relay or a peer. */
export function addNetworkCommand(...given: Parameters<typeof addCommand>): Command {
  return addCommand(...given)
    .option('--data <dir>', 'keep the peer and its data in this folder (default: keep nothing)')
    .option('--bootstrap <address>', "a host's URL, or a relay's address; repeatable", gather)
    .option('--direct', 'opt out of onion routes: faster, but others learn who you are')
    .addOption(networkKeyFlag())
    .addOption(secret('--proxy <url>', 'connect only through socks5://HOST:PORT', 'VOILE_PROXY'));
}

/** A command that runs a person's peer. */
export function addPeerCommand(...given: Parameters<typeof addCommand>): Command {
  return addNetworkCommand(...given)
    .addOption(
      new Option(
        '--one-operator',
        'work on a network of one or two hosts, whose operators can see who talks to whom',
      ).conflicts('direct'),
    )
    .addOption(
      new Option(
        '--force-one-operator',
        'the same on a larger network, for as long as three of its hosts cannot be reached',
      )
        .implies({ oneOperator: true })
        .conflicts('direct'),
    )
    .option('--hybrid-only', 'refuse relays and peers that lack the post-quantum handshake')
    .addOption(secret('--data-password <text>', 'the password of --data', 'VOILE_DATA_PASSWORD'))
    .option('--json', 'print results as JSON, one on each line');
}

/** Puts flags in place of the options that the library's advice names. */
export function withFlagNames(message: string): string {
  return message
    .replace('set safety: { oneOperator: true }', 'pass --one-operator')
    .replace('Connect `as` one', 'Pass --as with one')
    .replace('call allowOneOperator()', 'pass --force-one-operator')
    .replace("opt out with safety: 'direct'", 'opt out with --direct');
}

/** A command that moves files. */
export function addTransferCommand(...given: Parameters<typeof addCommand>): Command {
  const rate = flagOf(sizeFrom(limits.blocks.leastBytesPerSecond, '20 kB'));
  return addPeerCommand(...given)
    .option('--limit <size>', 'the most bytes to move each second, such as 2MB', rate)
    .option('--quota <size>', 'the most bytes of files to keep', flagOf(sizeFrom(0, '0')))
    .option('--listen [port]', 'with --direct, take connections', numberFlag(0, 65_535));
}

export function networkKeyFlag(): Option {
  return secret('--network-key <key>', "a private network's key", 'VOILE_NETWORK_KEY');
}

export function passwordFlag(help = "the link's password, if it has one"): Option {
  return secret('--password <text>', help, 'VOILE_LINK_PASSWORD');
}

export function termFlag(): Option {
  return new Option('--term <time>', 'end the link after this long, such as 12h or 30d').argParser(
    flagOf(durationFrom(60_000, limits.terms.most, '1m to 365d')),
  );
}

export function tokenFlag(help: string): Option {
  return secret('--token <text>', help, 'VOILE_TOKEN');
}

export function replicasFlag(): Option {
  return new Option('--replicas <count>', 'have this many relays hold a copy').argParser(
    numberFlag(0, limits.replicas.most),
  );
}

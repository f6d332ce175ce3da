#!/usr/bin/env node
// The `voile` command. Results go to standard output; all else goes to standard error.
import { Option } from 'commander';
import { messageOf, VoileError } from '../../api/errors.js';
import { hostSettings } from '../host/config.js';
import { version } from '../installed.js';
import { relaySettings } from '../relay/config.js';
import type * as StoredFiles from './stored-files.js';
import {
  addCommand,
  endpointFlag,
  flagOf,
  addSettings,
  exampleBootstrap,
  lazyAction,
  addTransferCommand,
  addNetworkCommand,
  numberFlag,
  passwordFlag,
  addPeerCommand,
  replicasFlag,
  termFlag,
  tokenFlag,
  withFlagNames,
} from './declare.js';
import { addRoomCommands } from './declare-rooms.js';
import { addServiceCommands } from './declare-services.js';
import { addOperatorCommands } from './declare-admin.js';
import { ignoreHangupIfDetached } from './hangup.js';
import type * as Relays from './relays.js';
import { SuggestingCommand } from './suggesting-command.js';
import { printJson } from './terminal.js';
import { printable } from '../display.js';
import type * as Values from './values.js';
import type { PeerFlags } from './with-peer.js';

ignoreHangupIfDetached();

const program = new SuggestingCommand('voile')
  .description('A private peer-to-peer network for social data')
  .version(version);

const storedFiles = (): Promise<typeof StoredFiles> => import('./stored-files.js');
const relays = (): Promise<typeof Relays> => import('./relays.js');
const values = (): Promise<typeof Values> => import('./values.js');

const link = 'voile:file:1:…';
const inside = ['--path <path>', 'a file or folder inside the folder that the link names'] as const;
const keep = ['--keep', 'go on supplying it to others, until stopped'] as const;

addTransferCommand(
  program,
  'share <path>',
  'print a link to a file, a folder or (-) standard input, and keep supplying it',
  `share photos --replicas 2 ${exampleBootstrap}`,
)
  .addOption(replicasFlag())
  .addOption(termFlag())
  .addOption(tokenFlag('the secret that is to withdraw the replicas (default: a random one)'))
  .addOption(passwordFlag('readers then need it beside the link'))
  .option('--name <name>', 'the name that readers see')
  .option('--public', 'do not encrypt; the link then depends on the content alone')
  .option('--no-compress', 'do not compress')
  .option('--qr', 'also show the link as a QR code')
  .option('--exit', 'end once the link is printed; needs --replicas or --data')
  .action(lazyAction(() => import('./share.js'), 'share'));

addTransferCommand(
  program,
  'fetch <link>',
  'save a file or folder',
  `fetch ${link} --out photos ${exampleBootstrap}`,
)
  .option('-o, --out <path>', 'where to write it; - is standard output (default: its own name)')
  .option(...inside)
  .addOption(passwordFlag())
  .option('--force', 'with --out, replace files that are there')
  .option(...keep)
  .action(lazyAction(() => import('./fetch.js'), 'fetchLink'));

addPeerCommand(
  program,
  'ls [link]',
  'list a folder or, without a link, what is kept in --data',
  `ls ${link} --recursive ${exampleBootstrap}`,
)
  .option(...inside)
  .option('-r, --recursive', 'list all that is below it')
  .addOption(passwordFlag())
  .action(lazyAction(storedFiles, 'list'));

addTransferCommand(
  program,
  'pin <link>',
  'keep a copy in --data, and renew or add replicas',
  `pin ${link} --replicas 2 --data my-data ${exampleBootstrap}`,
)
  .addOption(replicasFlag())
  .addOption(passwordFlag("the link's password, which is needed only to learn its name"))
  .option(...keep)
  .action(lazyAction(storedFiles, 'pin'));

addPeerCommand(
  program,
  'withdraw <link>',
  'have relays drop the replicas that you placed',
  `withdraw ${link} --data my-data ${exampleBootstrap}`,
)
  .addOption(tokenFlag('the token that `share` printed (default: the one in --data)'))
  .action(lazyAction(storedFiles, 'withdraw'));

addPeerCommand(
  program,
  'unpin <link>',
  'leave a file to the cache',
  `unpin ${link} --data my-data`,
).action((name: string, flags: PeerFlags) => lazyAction(storedFiles, 'drop')('unpin', name, flags));
addPeerCommand(
  program,
  'rm <link>',
  'delete a file from --data',
  `rm ${link} --data my-data`,
).action((name: string, flags: PeerFlags) =>
  lazyAction(storedFiles, 'drop')('remove', name, flags),
);
addPeerCommand(program, 'gc', 'delete all files that are not pinned', 'gc --data my-data').action(
  lazyAction(storedFiles, 'collect'),
);
addPeerCommand(
  program,
  'status [link]',
  "show the peer's state and usage, or a link's replicas",
  `status ${link} ${exampleBootstrap}`,
).action(lazyAction(storedFiles, 'status'));

addRoomCommands(program);
addServiceCommands(program);

addTransferCommand(
  program,
  'gateway',
  'serve links over HTTP, to this machine only',
  `gateway ${exampleBootstrap}`,
)
  .option('--port <port>', '0 picks a free one', numberFlag(0, 65_535), 5180)
  .option('--supply', 'supply to others what has been fetched')
  .action(lazyAction(() => import('./gateway.js'), 'gateway'));

addTransferCommand(
  program,
  'mirror <user...>',
  "keep users' public posts and files on the network, until stopped",
  `mirror VLD0:… --data mirror-data ${exampleBootstrap}`,
)
  .option('--stop', 'take these users out of --data, and end')
  .action(lazyAction(() => import('./mirror.js'), 'mirror'));

addPeerCommand(
  program,
  'serve',
  "run a peer with Veilid's JSON API",
  `serve --data my-data ${exampleBootstrap}`,
)
  .option(
    '--api <host:port>',
    'where to listen; port 0 picks a free one (default: 127.0.0.1:5959)',
    endpointFlag,
  )
  .option('--no-api', 'do not listen on TCP')
  .option('--ipc <path>', 'also listen on this Unix socket, which only this user can open')
  .option('--allow-remote', 'let --api be beyond loopback; whoever reaches it controls the peer')
  .option('--allow-unsafe', 'let clients use routing contexts without a safety route')
  .action(lazyAction(() => import('./serve.js'), 'serve'));

const user = addCommand(
  program,
  'user',
  'manage the users in --data',
  'user create --data my-data',
);
for (const [usage, what, example, action] of [
  ['create', 'make a user, and print its ID', 'create', lazyAction(values, 'createUser')],
  ['list', 'print the users that are logged in', 'list', lazyAction(values, 'listUsers')],
  [
    'export <user>',
    'print the phrase that logs a user in',
    'export VLD0:…',
    lazyAction(values, 'exportUser'),
  ],
  [
    'login',
    'log in with the phrase on standard input',
    'login < phrase.txt',
    lazyAction(values, 'logIn'),
  ],
  ['logout <user>', "forget a user's key", 'logout VLD0:…', lazyAction(values, 'logOut')],
] as const) {
  addPeerCommand(user, usage, what, `user ${example} --data my-data`).action(action);
}

const kvExample = (words: string): string => `kv ${words} ${exampleBootstrap}`;
const kv = addCommand(program, 'kv', "use a user's values", kvExample('get VLD0:… profile'));
const keys = 'keys with / between them, or a JSON array';
addPeerCommand(kv, 'get', 'print a value', kvExample('get VLD0:… profile/bio'))
  .argument('<user>')
  .argument('[path]', keys, '')
  .action(lazyAction(values, 'getValue'));
addPeerCommand(kv, 'set', 'set a value', kvExample('set VLD0:… profile/bio Hello --data my-data'))
  .argument('<user>')
  .argument('<path>', keys)
  .argument('<value>', 'text, or with --json any JSON')
  .action(lazyAction(values, 'setValue'));
addPeerCommand(kv, 'watch', 'print each change as JSON', kvExample('watch VLD0:… profile'))
  .argument('<user>')
  .argument('[path]', keys, '')
  .action(lazyAction(values, 'watchValue'));

addNetworkCommand(program, 'devnet', 'run a network of relays on loopback', 'devnet --relays 6')
  .option('--relays <count>', 'how many relays', numberFlag(1, 200), 6)
  .option('--port <port>', "the first relay's port; 0 picks free ones", numberFlag(0, 65_535), 5150)
  .option(
    '--transports <list>',
    relaySettings.transports.help,
    flagOf(relaySettings.transports.kind),
  )
  .option('--json', 'print {"bootstrap":[…]} when ready')
  .action(lazyAction(relays, 'devnet'));

const relayCommand = addCommand(
  program,
  'relay',
  'run one relay',
  'relay --host :: --data relay-data',
)
  .option('--json', 'print {"id":"…","addresses":[…]} when ready')
  .addOption(new Option('--direct').hideHelp());
const readRelayConfig = addSettings(relayCommand, relaySettings);
relayCommand.action(({ json }: { json?: boolean }) =>
  lazyAction(relays, 'relay')(readRelayConfig(), !!json),
);

const hostCommand = addCommand(
  program,
  'host <domain>',
  'run a whole network on this server: a relay, the app and the library, over HTTPS',
  'host voile.example --data host-data',
).option('--json', 'print {"url":"…"} when ready');
const readHostConfig = addSettings(hostCommand, hostSettings);
hostCommand.action((domain: string, { json }: { json?: boolean }) =>
  lazyAction(relays, 'host')(domain, readHostConfig(), !!json),
);

addOperatorCommands(program);

let wantsJson = false;
program.hook('preAction', (_program, command) => {
  const isPersonal = command.options.some(({ long }) => long === '--data-password');
  wantsJson = isPersonal && !!command.opts().json;
  // An empty --password stays an error: it may be a variable that a script forgot to set.
  if (command.getOptionValueSource('password') === 'env' && command.opts().password === '') {
    command.setOptionValue('password', undefined);
  }
});

// A reader such as `head` closes the pipe once it has enough, which is no failure.
let hasReaderLeft = false;
process.stdout.on('error', ({ code }: NodeJS.ErrnoException) => {
  hasReaderLeft ||= code === 'EPIPE' || code === 'ECONNRESET';
});

try {
  await program.parseAsync();
} catch (error) {
  if (!hasReaderLeft) fail(error);
}

function fail(error: unknown): void {
  const code = error instanceof VoileError ? error.code : undefined;
  const message = withFlagNames(messageOf(error));
  if (wantsJson) printJson({ error: { code, message } }, console.error);
  else console.error(`voile: ${printable(message)}`);
  process.exitCode = 1;
  // Output that a stalled reader has not taken would keep the process alive.
  if (code === 'aborted' && process.stdout.writableLength > 0) process.exit();
}

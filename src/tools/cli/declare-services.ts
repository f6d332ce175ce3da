// Declares `voile expose` and `voile connect`.
import type { Command } from 'commander';
import {
  addPeerCommand,
  exampleBootstrap,
  gather,
  lazyAction,
  numberFlag,
  secret,
} from './declare.js';
import type * as Services from './services.js';

const services = (): Promise<typeof Services> => import('./services.js');

export function addServiceCommands(program: Command): void {
  addPeerCommand(
    program,
    'expose',
    'give a local port a private address, which lasts with --data',
    `expose 3000 --data ./peer ${exampleBootstrap}`,
  )
    .argument('<port>', 'a TCP port on loopback', numberFlag(1, 65_535))
    .option('--name <name>', 'each name has its own address in --data', 'expose')
    .option('--allow <user>', 'take only those who connect --as this user; repeatable', gather)
    .option('--export', "print the address's secret key, and end")
    .addOption(
      secret('--key <key>', 'serve the address of what --export printed', 'VOILE_SERVICE_KEY'),
    )
    .action(lazyAction(services, 'expose'));
  addPeerCommand(
    program,
    'connect <address>',
    'join standard input and output, or with --port a local port, to a service',
    `connect ….voile --port 8080 ${exampleBootstrap}`,
  )
    .option('--port <port>', 'listen on this port; 0 takes a free one', numberFlag(0, 65_535))
    .option('--host <address>', 'with --port, listen on this address (default: 127.0.0.1)')
    .option('--as <user>', 'show the service that this is a user of --data')
    .action(lazyAction(services, 'connect'));
}

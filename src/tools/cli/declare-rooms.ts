// Declares `voile room`.
import type { Command } from 'commander';
import { addCommand, addPeerCommand, exampleBootstrap, lazyAction } from './declare.js';
import type * as Rooms from './rooms.js';

const rooms = (): Promise<typeof Rooms> => import('./rooms.js');
const link = 'voile:room:1:…';

export function addRoomCommands(program: Command): void {
  const room = program.command('room').description('create a room, append to it and follow it');
  addCommand(room, 'create', "print a new room's link", 'room create')
    .option('--from <phrase>', 'give the link that all get who know this phrase')
    .option('--json', 'print the link and its read-only form as JSON')
    .action(lazyAction(rooms, 'createRoom'));
  addPeerCommand(
    room,
    'append <link> [value]',
    'append text, or with --json any JSON; without a value, each line of standard input',
    `room append ${link} Hello ${exampleBootstrap}`,
  )
    .option('--as <user>', 'show the others that this is a user of --data')
    .action(lazyAction(rooms, 'appendToRoom'));
  addPeerCommand(
    room,
    'follow <link>',
    "print a room's entries, and then each that comes; --json adds the member and the cursor",
    `room follow ${link} ${exampleBootstrap}`,
  )
    .option('--after <cursor>', 'leave out the entries up to this cursor')
    .option('--exit', 'end once the history is printed')
    .action(lazyAction(rooms, 'followRoom'));
}

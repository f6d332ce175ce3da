// The commands for operators of hosts and relays.
import { Option, type Command } from 'commander';
import type * as Admin from './admin.js';
import { addCommand, lazyAction, networkKeyFlag } from './declare.js';

const actions = (): Promise<typeof Admin> => import('./admin.js');

export function addOperatorCommands(program: Command): void {
  addCommand(
    program,
    'check <url>',
    'try a host or relay from outside, and say what is wrong',
    'check https://voile.example',
  )
    .addOption(networkKeyFlag())
    .option('--json', 'print each finding as a line of JSON')
    .action(lazyAction(() => import('./check.js'), 'check'));

  const admin = addCommand(
    program,
    'admin',
    'look after the host or relay that runs on --data',
    'admin status --data host-data',
  );
  const add = (usage: string, what: string, example: string): Command =>
    addCommand(admin, usage, what, `admin ${example} --data host-data`).addOption(
      new Option('--data <dir>', 'the data folder of the host or relay')
        .env('VOILE_DATA')
        .makeOptionMandatory(),
    );
  const json = ['--json', 'print the result as JSON'] as const;

  add('status', 'show clients, traffic, disk, certificate and network', 'status')
    .option(...json)
    .action(lazyAction(actions, 'status'));
  add('refuse <link>', 'remove a file or a record, by link or ID, and keep it out', 'refuse LINK')
    .option(...json)
    .action(lazyAction(actions, 'refuse'));
  add('allow <link>', 'stop refusing it', 'allow LINK').action(lazyAction(actions, 'allow'));
  add('refused', 'list the IDs that are refused', 'refused').action(lazyAction(actions, 'refused'));
  add(
    'backup <file>',
    'copy its keys and data to a file, or (-) standard output',
    'backup voile.backup',
  ).action(lazyAction(actions, 'backup'));
  add(
    'restore <file>',
    'fill a new --data from a backup, or (-) standard input',
    'restore voile.backup',
  ).action(lazyAction(actions, 'restore'));
  add('renew', "order a host's certificate at once", 'renew').action(lazyAction(actions, 'renew'));
}

// What a running relay does at its operator's word.
import { messageOf, VoileError } from '../../api/errors.js';
import { unlessRefused } from '../../common/unless-refused.js';
import { allow, refuse, refusedIds, type Removal } from '../../hosts/node/relay-entry.js';
import { encodeBackup } from '../../hosts/node/store/backup-file.js';
import { parseInvite } from '../../social/invite.js';
import type { Log } from '../relay/log.js';
import { relayStatusOf, type Observed, type OperatorStatus } from './status.js';

export interface AdminCommands {
  status(argument: string): Promise<OperatorStatus>;
  refuse(link: string): Promise<Removal>;
  allow(link: string): Promise<{ wasRefused: boolean }>;
  refused(argument: string): Promise<string[]>;
  renew(argument: string): Promise<{ expires: string }>;
  backup(argument: string): Promise<AsyncIterable<Buffer>>;
}

export function adminCommandsOf(relay: Observed, log: Log): AdminCommands {
  const { parts, certificate, host } = relay;
  return {
    status: () => relayStatusOf(relay),
    async refuse(link) {
      const removal = await refuse(parts, nameIn(link));
      log.info('refused', removal);
      return removal;
    },
    allow: async (link) => ({ wasRefused: await allow(parts, nameIn(link)) }),
    refused: async () => refusedIds(parts),
    async renew() {
      if (!host?.renewal) {
        throw new VoileError(
          'unsupported',
          'Only a host that gets its certificate by ACME renews it',
        );
      }
      await host.renewal.renewNow();
      return { expires: certificate!.current!.expires.toISOString() };
    },
    backup: async () => backupOf(relay, log),
  };
}

/** A report usually has the link as the app shares it, inside an address of the app. */
function nameIn(text: string): string {
  const invite = unlessRefused(() => parseInvite(text));
  if (!invite) return text.trim();
  return 'file' in invite ? invite.file : invite.user;
}

async function* backupOf({ parts }: Observed, log: Log): AsyncGenerator<Buffer> {
  let missingBlocks = 0;
  try {
    yield* encodeBackup(parts.disk!.snapshot(() => missingBlocks++));
  } catch (error) {
    log.warning('backup-failed', { message: messageOf(error) });
    throw error;
  }
  if (missingBlocks > 0) log.warning('backup', { missingBlocks });
  else log.info('backup');
}

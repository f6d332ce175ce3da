// The operator's end of the commands that `server.ts` answers.
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { VoileError, type ErrorCode } from '../../api/errors.js';
import { quoted, reasonOf } from '../../hosts/node/files/file-errors.js';
import { toolLimits } from '../limits.js';
import type { AdminCommands } from './commands.js';
import { socketPathOf } from './socket-path.js';

type Name = keyof AdminCommands;

/** Gives the answer of the relay that runs on the folder `data`. */
export async function askRelay<Asked extends Exclude<Name, 'backup'>>(
  data: string,
  name: Asked,
  argument?: string,
): Promise<Awaited<ReturnType<AdminCommands[Asked]>>> {
  return (await json(await openCommand(data, name, argument))) as never;
}

export function isRelayRunning(data: string): Promise<boolean> {
  return askRelay(data, 'refused').then(
    () => true,
    () => false,
  );
}

export async function openCommand(
  data: string,
  name: Name,
  argument = '',
): Promise<IncomingMessage> {
  const path = `/${name}?${new URLSearchParams({ argument })}`;
  const response = await send(data, path).catch((cause: unknown) => {
    throw unreachable(data, cause);
  });
  if (response.statusCode === 200) return response;
  if (response.statusCode !== 500) throw new Error('That is too long for a link or an ID');
  const { code, message } = (await json(response)) as { code?: ErrorCode; message: string };
  throw code ? new VoileError(code, message) : new Error(message);
}

async function send(data: string, path: string): Promise<IncomingMessage> {
  const socket = await socketPathOf(data);
  const timeout = toolLimits.admin.idleTime;
  const asking = request({ socketPath: socket.path, method: 'POST', path, agent: false, timeout });
  asking.on('timeout', () => asking.destroy(new Error('it has stopped answering')));
  // Once the answer has begun, a failure reaches its reader.
  asking.on('error', () => {}).end();
  const [response] = await once(asking, 'response').finally(() => socket.release());
  return response as IncomingMessage;
}

function unreachable(data: string, cause: unknown): VoileError {
  const { code = '' } = cause as NodeJS.ErrnoException;
  if (['ENOENT', 'ENOTDIR', 'ECONNREFUSED'].includes(code)) {
    const message = `No host or relay runs on ${quoted(data)}. Start it, or pass the --data that it was started with`;
    return new VoileError('not-found', message, { cause });
  }
  const advice = code === 'EACCES' ? ". Run this as the relay's user, or with sudo" : '';
  const message = `Cannot reach the relay on ${quoted(data)}: ${reasonOf(cause)}${advice}`;
  return new VoileError('unreachable', message, { cause });
}

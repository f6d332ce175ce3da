// The relay's end of the operator's commands. Each is an HTTP request, `POST /NAME?argument=…`, and
// its answer is JSON or, for a backup, bytes.
import { once } from 'node:events';
import { chmod, mkdir, rm } from 'node:fs/promises';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { messageOf, VoileError } from '../../api/errors.js';
import { toolLimits } from '../limits.js';
import type { AdminCommands } from './commands.js';
import { adminFolderOf, socketPathOf } from './socket-path.js';

/** The caller must hold the folder's lock. Gives the function that stops the server. */
export async function startAdminServer(
  data: string,
  commands: AdminCommands,
): Promise<() => Promise<void>> {
  const folder = adminFolderOf(data);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  // A copy of the data folder may have lost its modes.
  await chmod(folder, 0o700);
  const socket = await socketPathOf(data);
  const server = createServer((request, response) => void answer(commands, request, response));
  server.maxConnections = toolLimits.admin.connections;
  server.timeout = toolLimits.admin.idleTime;
  try {
    // A relay that was killed has left its socket.
    if (process.platform !== 'win32') await rm(socket.path, { force: true });
    await once(server.listen(socket.path), 'listening');
  } catch (error) {
    await socket.release();
    throw error;
  }
  // A connection that cannot be accepted fails its own command, and must not end the relay.
  server.on('error', () => {});
  return async () => {
    const closed = once(server.close(), 'close');
    server.closeAllConnections();
    await closed.finally(() => socket.release());
  };
}

async function answer(
  commands: AdminCommands,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  try {
    const { pathname, searchParams } = new URL(request.url!, 'http://relay');
    const name = pathname.slice(1) as keyof AdminCommands;
    if (!Object.hasOwn(commands, name)) {
      throw new VoileError('unsupported', 'The relay runs an earlier release. Restart it');
    }
    const result = await commands[name](searchParams.get('argument') ?? '');
    if (Symbol.asyncIterator in result) await pipeline(result, response);
    else response.end(JSON.stringify(result));
  } catch (error) {
    if (response.headersSent || response.destroyed) return void response.destroy();
    const code = error instanceof VoileError ? error.code : undefined;
    response.writeHead(500).end(JSON.stringify({ code, message: messageOf(error) }));
  }
}

// Joins Node's streams to a service's. Each direction ends by itself, and a failure on one side
// reaches the other as a failure, never as an end.
import type { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { hasCode, VoileError } from '../../api/errors.js';
import type { ServiceStream } from '../../api/services.js';
import { tunnels } from '../limits.js';

type Write = (bytes: Uint8Array) => Promise<void>;

/** Resolves once the other peer has all of `source`. */
export async function sendFrom(
  source: AsyncIterable<Uint8Array>,
  writable: WritableStream<Uint8Array>,
): Promise<void> {
  const writer = writable.getWriter();
  const copy = async (): Promise<void> => {
    for await (const chunk of source) await writer.write(chunk);
    await writer.close();
  };
  // The stream may fail while the source is silent.
  await Promise.race([copy(), writer.closed]).catch(async (error: unknown) => {
    await writer.abort(error).catch(() => {});
    throw error;
  });
}

/** Resolves once `write` has taken all of `readable`. If it fails, the rest is refused. */
export async function receiveInto(
  write: Write,
  readable: ReadableStream<Uint8Array>,
): Promise<void> {
  for await (const chunk of readable) await write(chunk);
}

/** Resolves when both directions have ended, or have failed and both sides have been told. */
export async function joinSocket(socket: Socket, stream: ServiceStream): Promise<void> {
  // Reads and writes report a failure too.
  socket.on('error', () => {});
  const write = writerOf(socket);
  const sending = sendFrom(chunksOf(socket, write), stream.writable).then(
    () => 'sent',
    (error: unknown) => {
      // A program that sends all before it reads must get to the answer.
      socket.on('data', () => {});
      return hasCode(error, 'closed') ? 'unwanted' : 'failed';
    },
  );
  const receiving = receiveInto(write, stream.readable).then(
    () => new Promise((resolve) => socket.end(() => resolve('received'))),
    // The socket's own failure is left to the reading side, which first passes on what has come.
    (error: unknown) => (error instanceof VoileError ? 'failed' : 'unwanted'),
  );
  const ended = Promise.all([sending, receiving]);
  if ((await receiving) === 'failed' || (await ended).includes('failed')) {
    if (!socket.destroyed) socket.resetAndDestroy();
  } else if (!socket.destroyed) {
    const timer = setTimeout(() => socket.destroy(), tunnels.lingerTime).unref();
    socket.on('close', () => clearTimeout(timer));
  }
}

export function writerTo(sink: Writable): Write {
  return (bytes) =>
    new Promise((resolve, reject) => {
      sink.write(bytes, (error) => (error ? reject(error) : resolve()));
    });
}

/**
 * Node destroys a socket when a write fails, and with it an answer that is still unread. So the
 * socket is not told of the failure, and the caller is.
 */
function writerOf(socket: Socket): Write {
  let failure: Error | undefined;
  const send = socket._write.bind(socket);
  socket._writev = undefined;
  socket._write = (chunk, encoding, done) =>
    send(chunk, encoding, (error) => {
      failure ??= error ?? undefined;
      done();
    });
  const write = writerTo(socket);
  return async (bytes) => {
    await write(bytes);
    if (failure) throw failure;
  };
}

/** What a socket receives. Node reads a reset as an end if it follows data closely, or a write met it first. */
async function* chunksOf(socket: Socket, write: Write): AsyncGenerator<Uint8Array> {
  yield* socket.iterator({ destroyOnReturn: false });
  // An empty write shows a reset. A socket with a write still waiting has had none.
  if (!socket.writable || socket.writableLength > 0) return;
  await write(new Uint8Array()).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ECONNRESET') throw error;
  });
}

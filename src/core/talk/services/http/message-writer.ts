// Writes one HTTP/1.1 message. A stream carries one request and its response: opening another on
// the same circuit is cheap, and no request can then be mistaken for a part of the one before.
import { invalid, isBytes, kindOf } from '../../../../api/arguments.js';
import { concat, utf8 } from '../../../base/crypto/bytes.js';

/** The headers that describe one connection, and so are never passed on. */
const connectionHeaders = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'trailer'];

export interface Outgoing {
  startLine: string;
  headers: Headers;
  body: ReadableStream<unknown> | null;
  /** False for a client of HTTP/1.0, which takes the end of the stream for the end of the body. */
  mayChunk: boolean;
}

/** Rejects if the body fails or is not of its declared length. The caller must then abort the stream. */
export async function writeMessage(
  writer: WritableStreamDefaultWriter<Uint8Array>,
  { startLine, headers, body, mayChunk }: Outgoing,
): Promise<void> {
  const declared = headers.get('content-length');
  const isChunked = !!body && declared === null && mayChunk;
  const lines = [
    startLine,
    ...[...headers]
      .filter(([name]) => !connectionHeaders.includes(name))
      .map(([name, value]) => `${name}: ${value}`),
    ...(isChunked ? ['transfer-encoding: chunked'] : []),
    'connection: close\r\n\r\n',
  ];
  const reader = body?.getReader();
  // A body that waits for its source, such as a stream of events, must learn that nobody listens.
  const cancelBody = (reason: unknown): void => void reader?.cancel(reason).catch(() => {});
  writer.closed.catch(cancelBody);
  try {
    // A header's characters are bytes.
    await writer.write(Uint8Array.from(lines.join('\r\n'), (letter) => letter.charCodeAt(0)));
    if (!reader) return;
    let left = declared === null ? Infinity : Number(declared);
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      const bytes = next.value;
      if (!isBytes(bytes)) throw invalid('body', `it gave ${kindOf(bytes)}, not a Uint8Array`);
      if (!((left -= bytes.length) >= 0)) throw wrongLength();
      // An empty chunk would end the body.
      if (bytes.length > 0) await writer.write(isChunked ? chunkOf(bytes) : bytes);
    }
    // This rejects if the body has ended only because it was cancelled.
    await writer.ready;
    if (declared !== null && left !== 0) throw wrongLength();
    if (isChunked) await writer.write(utf8('0\r\n\r\n'));
  } catch (error) {
    cancelBody(error);
    throw error;
  }
}

function chunkOf(bytes: Uint8Array): Uint8Array {
  return concat(utf8(`${bytes.length.toString(16)}\r\n`), bytes, utf8('\r\n'));
}

function wrongLength(): Error {
  return invalid('body', 'its length is not that of the Content-Length header');
}

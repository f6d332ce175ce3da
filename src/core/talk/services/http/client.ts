// `services.fetch`: one HTTP/1.1 request on a new stream.
import { checkObject, checkOptions, checkString, invalid } from '../../../../api/arguments.js';
import { aborted, messageOf, VoileError } from '../../../../api/errors.js';
import type { Services } from '../../../../api/services.js';
import { MessageReader } from './message-reader.js';
import { writeMessage } from './message-writer.js';
import { hasNoBody, withOwn } from './web-messages.js';

type Init = NonNullable<Parameters<Services['fetch']>[2]>;

/** What a `RequestInit` may hold that means nothing here. */
const ignored =
  'cache credentials duplex integrity keepalive mode priority redirect referrer referrerPolicy window';
const known = ['method', 'headers', 'body', 'signal', 'safety', 'as', ...ignored.split(' ')];

export async function fetchOver(
  connect: Services['connect'],
  ...[address, path = '/', given]: Parameters<Services['fetch']>
): Promise<Response> {
  const init: Init =
    given instanceof Request ? given : checkOptions('init', given, known as (keyof Init)[]);
  const host = checkString('address', address).trim().toLowerCase();
  const target = targetOf(path);
  const { method, headers, body } = await requestOf(init);
  if (!headers.has('host') && /^[\w.]+$/.test(host)) headers.set('host', host);

  const { safety, as, signal } = init;
  const { readable, writable } = await connect(address, {
    safety,
    as,
    signal: signal ?? undefined,
  });
  const [reader, writer] = [new MessageReader(readable), writable.getWriter()];
  const abort = (reason?: unknown): void => void writer.abort(reason).catch(() => {});
  // A server may answer before it has read the request. Its answer then counts, and not the
  // failure of the write.
  let isSent = false;
  let bodyFailure: unknown;
  const startLine = `${method} ${target} HTTP/1.1`;
  writeMessage(writer, { startLine, headers, body, mayChunk: true }).then(
    () => (isSent = true),
    (cause: unknown) => {
      if (writer.desiredSize === null) return;
      bodyFailure = cause instanceof VoileError ? cause : aborted({ cause });
      abort(cause);
    },
  );
  // Many servers take the end of input for a client that has left, so it is sent only now.
  const finish = (): void => {
    reader.close();
    if (isSent) writer.close().catch(() => {});
    else abort();
  };
  try {
    const head = await reader.response(method);
    const isEmpty = hasNoBody(method, head.status);
    const response = new Response(isEmpty ? null : reader.body(finish), head);
    if (isEmpty) finish();
    return withOwn(response, { headers: head.headers, url: `http://${host}${target}` });
  } catch (error) {
    finish();
    throw bodyFailure ?? error;
  }
}

function targetOf(path: unknown): string {
  if (!checkString('path', path).startsWith('/')) throw invalid('path', 'it must start with "/"');
  const { pathname, search } = new URL(`http://service${path as string}`);
  return pathname + search;
}

async function requestOf(
  init: Init,
): Promise<{ method: string; headers: Headers; body: ReadableStream<unknown> | null }> {
  const method = checkString('method', init.method ?? 'GET').toUpperCase();
  if (!/^[A-Z-]+$/.test(method) || method === 'CONNECT') {
    throw invalid('method', 'expected one such as GET or POST');
  }
  if (init.integrity) throw invalid('init', 'integrity is not checked. Hash the body yourself');
  if (init.headers && !(Symbol.iterator in Object(init.headers))) {
    checkObject('headers', init.headers);
  }
  const mayHaveBody = method !== 'GET' && method !== 'HEAD';
  // Firefox's requests have no `body`.
  const isHidden = init instanceof Request && !('body' in init) && mayHaveBody;
  const given = isHidden ? await (init as Request).blob() : (init.body ?? null);
  if (given !== null && !mayHaveBody) throw invalid('body', `a ${method} request has none`);
  try {
    const headers = new Headers(init.headers);
    // A `Response` encodes a body as a `Request` does, and streams it in every browser.
    const encoded = new Response(given);
    const type = encoded.headers.get('content-type');
    if (type && !headers.has('content-type')) headers.set('content-type', type);
    if (given instanceof ReadableStream) return { method, headers, body: given };
    // Some servers take no request of unknown length.
    const whole = given instanceof Blob ? given : new Uint8Array(await encoded.arrayBuffer());
    const length = whole instanceof Blob ? whole.size : whole.length;
    if (mayHaveBody) headers.set('content-length', String(length));
    else headers.delete('content-length');
    return { method, headers, body: length > 0 ? new Response(whole).body : null };
  } catch (cause) {
    throw invalid('init', messageOf(cause));
  }
}

// `services.serve`: answers the one HTTP/1.1 request of a stream.
import { invalid, kindOf } from '../../../../api/arguments.js';
import { serviceLimits } from '../../../../api/limits.js';
import type { RequestHandler, ServiceClient, ServiceStream } from '../../../../api/services.js';
import type { Cancel } from '../../../../common/abort.js';
import { utf8 } from '../../../base/crypto/bytes.js';
import { MessageReader, type RequestHead } from './message-reader.js';
import { writeMessage } from './message-writer.js';
import { hasNoBody, requestWith } from './web-messages.js';

export interface Site {
  address: string;
  handler: RequestHandler;
  after: (milliseconds: number, callback: () => void) => Cancel;
  /** Takes an error of the handler. */
  report: (error: unknown) => void;
}

/** Rejects if the response could not be written whole. The caller must then reset the stream. */
export async function answerRequest(
  site: Site,
  { readable, writable, ...client }: ServiceStream & ServiceClient,
): Promise<void> {
  const [reader, writer] = [new MessageReader(readable), writable.getWriter()];
  // A malformed body is the client's fault, and must not fill the service's log.
  const isClientsFault = (error: unknown): boolean => !!error && error === reader.failure;
  const report = (error: unknown): void => (isClientsFault(error) ? undefined : site.report(error));
  await exchange({ ...site, report }, reader, writer, client).catch((error: unknown) => {
    if (!isClientsFault(error)) throw error;
    return writer.abort(error);
  });
}

async function exchange(
  site: Site,
  reader: MessageReader,
  writer: WritableStreamDefaultWriter<Uint8Array>,
  client: ServiceClient,
): Promise<void> {
  const leaving = new AbortController();
  // A client that has the whole response may stop reading before the stream's end has come.
  let isAnswered = false;
  writer.closed.catch((error: unknown) => isAnswered || leaving.abort(error));

  let head: RequestHead | undefined;
  let request: Request | undefined;
  let isLate = false;
  const cancel = site.after(serviceLimits.headTime, () => {
    isLate = true;
    reader.close();
  });
  try {
    head = await reader.request().finally(cancel);
    request = requestOf(site.address, head, reader, leaving.signal);
  } catch {
    // The client is at fault, and gets status 400 if it is still there.
  }
  if (
    request &&
    head?.version === 'HTTP/1.1' &&
    /^100-continue$/i.test(head.headers.get('expect') ?? '')
  ) {
    await writer.write(utf8('HTTP/1.1 100 Continue\r\n\r\n'));
  }
  const response = request
    ? await responseTo(site, request, client)
    : new Response(null, { status: isLate ? 408 : 400 });

  const isEmpty = hasNoBody(head?.method ?? 'GET', response.status);
  if (isEmpty) response.body?.cancel().catch(() => {});
  await writeMessage(writer, {
    startLine: `HTTP/1.1 ${response.status} ${response.statusText}`,
    headers: headersOf(response, isEmpty),
    body: isEmpty ? null : response.body,
    mayChunk: head?.version !== 'HTTP/1.0',
  });
  isAnswered = true;
  // The rest of the request is refused only once the client has the whole response.
  await writer.close();
  reader.close();
}

function requestOf(
  address: string,
  { method, target, headers }: RequestHead,
  reader: MessageReader,
  signal: AbortSignal,
): Request {
  // The URL names the service, whatever host the client has named.
  const { pathname, search } = new URL(target.startsWith('/') ? `http://host${target}` : target);
  if (!pathname.startsWith('/')) throw invalid('request', 'its target is no path');
  const isFramed = headers.has('transfer-encoding') || Number(headers.get('content-length')) > 0;
  const body = isFramed && method !== 'GET' && method !== 'HEAD' ? reader.body() : null;
  return requestWith(`http://${address}${pathname}${search}`, { method, headers, signal }, body);
}

async function responseTo(site: Site, request: Request, client: ServiceClient): Promise<Response> {
  try {
    const response: unknown = await site.handler(request, client);
    if (!(response instanceof Response) || response.status === 0) {
      throw invalid('response', `the handler gave ${kindOf(response)}, not a readable Response`);
    }
    if (response.bodyUsed || response.body?.locked) {
      throw invalid('response', 'its body has been read. Make a new Response for each request');
    }
    return response;
  } catch (error) {
    // The client learns only that it failed. The reason is for this side alone.
    if (!request.signal.aborted) site.report(error);
    return new Response(null, { status: 500 });
  }
}

function headersOf(response: Response, isEmpty: boolean): Headers {
  const headers = new Headers(response.headers);
  // The platform's `fetch` decodes a body, and leaves the headers that described it before.
  if (
    response.type !== 'default' &&
    (headers.has('content-encoding') || response.type === 'cors')
  ) {
    headers.delete('content-encoding');
    headers.delete('content-length');
  }
  if ((!isEmpty && !response.body) || response.status === 205) headers.set('content-length', '0');
  return headers;
}

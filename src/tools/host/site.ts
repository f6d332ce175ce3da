// What a host answers over HTTP: a table of paths, and the headers that every answer has.
import type { IncomingMessage, ServerResponse } from 'node:http';

/** `client` is the sender's IP address, also behind a reverse proxy. */
export type Handler = (
  request: IncomingMessage,
  response: ServerResponse,
  client: string | undefined,
) => void | Promise<void>;

/** A route's own headers replace these. */
const defaultHeaders = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

/** For what pages of every origin may read. */
export const anyOrigin = {
  'Access-Control-Allow-Origin': '*',
  'Cross-Origin-Resource-Policy': 'cross-origin',
};

export class Site {
  readonly #routes = new Map<string, Map<string, Handler>>();
  readonly #report: (error: unknown) => void;

  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  /** Answers one method at one exact path, whatever the query. A GET route answers HEAD too. */
  route(method: 'GET' | 'POST' | 'PUT' | 'DELETE', path: string, handler: Handler): void {
    const methods = this.#routes.get(path) ?? new Map<string, Handler>();
    this.#routes.set(path, methods.set(method, handler));
    if (method === 'GET') methods.set('HEAD', handler);
  }

  /** Serves what `current` gives at each request, as JSON, to pages of every origin. */
  publishJson(path: string, current: () => unknown): void {
    this.route('GET', path, (_request, response) => {
      const body = `${JSON.stringify(current())}\n`;
      response.writeHead(200, { ...anyOrigin, 'Content-Type': 'application/json' }).end(body);
    });
  }

  async answer(...[request, response, client]: Parameters<Handler>): Promise<void> {
    for (const [name, value] of Object.entries(defaultHeaders)) response.setHeader(name, value);
    const methods = this.#routes.get(request.url!.split('?')[0]!);
    if (!methods) return sendText(response, 404, 'There is nothing at this path.');
    const handler = methods.get(request.method!);
    if (!handler) {
      response.setHeader('Allow', [...methods.keys()].join(', '));
      return sendText(response, 405, 'This path does not take that method.');
    }
    try {
      await handler(request, response, client);
    } catch (error) {
      // A visitor who leaves midway is no fault of the host's.
      if (request.socket.destroyed) return;
      this.#report(error);
      if (response.headersSent) response.destroy();
      else sendText(response, 500, 'The host failed. Its log has the reason.');
    }
  }
}

export function sendText(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

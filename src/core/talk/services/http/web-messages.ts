// Makes a `Request` or `Response` that is the same in every browser and in Node.

/**
 * Gives a message properties of its own. A browser's constructors drop headers such as `Cookie` and
 * `Content-Length`, which a page must not forge on the web, and which a service needs.
 */
export function withOwn<Message extends object>(message: Message, properties: object): Message {
  for (const [name, value] of Object.entries(properties)) {
    Object.defineProperty(message, name, { value, configurable: true });
  }
  return message;
}

export function hasNoBody(method: string, status: number): boolean {
  return method === 'HEAD' || [204, 205, 304].includes(status);
}

const bodyMethods = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const;

export function requestWith(
  url: string,
  init: { method: string; headers: Headers; signal: AbortSignal },
  body: ReadableStream<Uint8Array> | null,
): Request {
  const { headers, signal } = init;
  // Node's requests follow a signal only for as long as they are not collected.
  const own = { headers, signal };
  if ('body' in Request.prototype) {
    return withOwn(new Request(url, { ...init, body, duplex: 'half' } as RequestInit), own);
  }
  // Firefox's requests cannot hold a stream, and its responses can.
  const around = (holder: Response): Request => {
    const request = withOwn(new Request(url, init), {
      ...own,
      ...Object.fromEntries(bodyMethods.map((name) => [name, () => holder[name]()])),
      clone: () => around(holder.clone()),
    });
    return Object.defineProperties(request, {
      body: { get: () => holder.body },
      bodyUsed: { get: () => holder.bodyUsed },
    });
  };
  return around(new Response(body, { headers }));
}

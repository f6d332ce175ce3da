// Answers with a file that is kept in memory, compressed if the browser takes that.
import { createHash } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { promisify } from 'node:util';
import { brotliCompress, constants, gzip } from 'node:zlib';
import mime from 'mime';
import type { Handler } from './site.js';

/** In order of preference. Brotli's highest quality would take ten times the time and memory. */
const encoders = {
  br: (bytes: Buffer) =>
    promisify(brotliCompress)(bytes, {
      params: { [constants.BROTLI_PARAM_QUALITY]: 6, [constants.BROTLI_PARAM_LGWIN]: 19 },
    }),
  gzip: (bytes: Buffer) => promisify(gzip)(bytes),
};
type Encoding = keyof typeof encoders;

export function digestOf(...contents: Buffer[]): string {
  const hash = createHash('sha256');
  for (const content of contents) hash.update(content);
  return hash.digest('hex').slice(0, 16);
}

export function staticFile(name: string, content: Buffer, own: OutgoingHttpHeaders): Handler {
  const type = mime.getType(name) ?? 'application/octet-stream';
  // The tag is weak, since all encodings share it.
  const tag = `"${digestOf(content)}"`;
  const headers = { ...own, ETag: `W/${tag}`, Vary: 'Accept-Encoding' };
  const encoded: Partial<Record<Encoding, Promise<Buffer>>> = {};
  return async (request, response) => {
    if (request.headers['if-none-match']?.includes(tag)) {
      return void response.writeHead(304, headers).end();
    }
    const encoding =
      type === 'image/png' ? undefined : encodingFor(request.headers['accept-encoding']);
    const body = encoding ? await (encoded[encoding] ??= encoders[encoding](content)) : content;
    response.writeHead(200, {
      ...headers,
      'Content-Type': type.startsWith('text/') ? `${type}; charset=utf-8` : type,
      'Content-Length': body.length,
      ...(encoding && { 'Content-Encoding': encoding }),
    });
    response.end(body);
  };
}

function encodingFor(header: string | string[] = ''): Encoding | undefined {
  const accepted = String(header)
    .split(',')
    .filter((item) => !/;\s*q=0(\.0*)?\s*$/.test(item))
    .map((item) => item.split(';')[0]!.trim());
  return (Object.keys(encoders) as Encoding[]).find((name) => accepted.includes(name));
}

// `files.blob` and `files.url`. They rest on `read` and `stat`, and run on the side of whoever calls
// them: an object URL that a worker made would end with that worker.
import type { FileInfo, Files, ReadOptions } from '../../../api/files.js';
import { svgUrlBytes } from '../../../api/limits.js';
import { gather, plainBytesType } from '../../../common/gather.js';

export type StreamedFiles = Omit<Files, 'blob' | 'url'>;

/**
 * Types that run no script. An object URL has the page's origin, so a stranger's HTML or XML that
 * was opened from one could read the page's keys.
 */
const inertTypes =
  /^((image|audio|video|font)\/[\w.-]+|text\/(plain|csv)|application\/(json|pdf))(; ?\w+=[\w-]+)?$/i;
const svgType = 'image/svg+xml';

export function withWholeFiles(files: StreamedFiles): Files {
  async function open(
    link: string,
    options: ReadOptions | undefined,
  ): Promise<[ReadableStream<Uint8Array>, FileInfo]> {
    const stream = await files.read(link, options);
    const { signal, safety, as, password, path } = options ?? {};
    try {
      return [stream, await files.stat(link, { signal, safety, as, password, path })];
    } catch (error) {
      // A stream that has failed too refuses to be cancelled.
      stream.cancel().catch(() => {});
      throw error;
    }
  }
  return {
    ...files,
    async blob(link, options) {
      const [stream, { type }] = await open(link, options);
      return gather(stream, type);
    },
    async url(link, options) {
      const [stream, { type, size }] = await open(link, options);
      if (type === svgType && size <= svgUrlBytes) {
        return { url: await svgUrl(stream), revoke() {} };
      }
      const blob = await gather(stream, inertTypes.test(type) ? type : plainBytesType);
      const url = URL.createObjectURL(blob);
      return { url, revoke: () => URL.revokeObjectURL(url) };
    },
  };
}

/** SVG shows only under its own type, and can run scripts. A data URL gives those no origin. */
async function svgUrl(stream: ReadableStream<Uint8Array>): Promise<string> {
  let text = '';
  const write = (chunk: Uint8Array): void => {
    for (const byte of chunk) text += String.fromCharCode(byte);
  };
  await stream.pipeTo(new WritableStream({ write }));
  return `data:${svgType};base64,${btoa(text)}`;
}

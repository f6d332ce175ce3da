// Reads HTTP/1.1 messages from a stream, only as fast as their bodies are consumed.
// oxlint-disable-next-line typescript/triple-slash-reference -- Nothing can import a declaration of a package.
/// <reference path="./bare-http-parser.d.ts" />
import Parser, { type ParserEvent } from 'bare-http-parser';
import { messageOf, VoileError } from '../../../../api/errors.js';
import { serviceLimits } from '../../../../api/limits.js';

const { REQUEST, RESPONSE, DATA } = Parser.constants;

export interface RequestHead {
  method: string;
  target: string;
  version: string;
  headers: Headers;
}

export interface ResponseHead {
  status: number;
  statusText: string;
  headers: Headers;
}

export class MessageReader {
  /** The error with which the body failed. */
  failure: unknown;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #parser = new Parser({ maxHeaderSize: serviceLimits.headBytes });
  #events: Iterator<ParserEvent> = [].values();
  #hasEnded = false;

  constructor(readable: ReadableStream<Uint8Array>) {
    this.#reader = readable.getReader();
  }

  async request(): Promise<RequestHead> {
    const event = await this.#next();
    if (event.type !== REQUEST) throw notHttp('it is no request');
    const { method, url: target, version } = event;
    return { method, target, version, headers: headersOf(event.headers) };
  }

  /** The final response, after any that are only informational. */
  async response(method: string): Promise<ResponseHead> {
    for (let interim = 0; interim <= serviceLimits.interimResponses; interim++) {
      if (method === 'HEAD') this.#parser.skipBody();
      const event = await this.#next();
      if (event.type !== RESPONSE) throw notHttp('it is no response');
      const { code: status, reason: statusText } = event;
      if (status === 101 || status > 599) throw notHttp(`a Response cannot have status ${status}`);
      if (status >= 200) return { status, statusText, headers: headersOf(event.headers) };
      await this.#next();
    }
    throw notHttp('it has too many informational responses');
  }

  /** The body of the message whose head was read last. `onEnd` is called however it ends. */
  body(onEnd: () => void = () => {}): ReadableStream<Uint8Array> {
    let isCancelled = false;
    const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
      const event = await this.#next().catch((error: unknown) => {
        onEnd();
        throw (this.failure = error);
      });
      if (isCancelled) return;
      if (event.type === DATA) return controller.enqueue(event.data);
      controller.close();
      onEnd();
    };
    const cancel = (): void => {
      isCancelled = true;
      onEnd();
    };
    return new ReadableStream<Uint8Array>({ pull, cancel }, { highWaterMark: 0 });
  }

  /** Reads no more. */
  close(): void {
    // A stream that has failed refuses to be cancelled, and its reader has had that error.
    this.#reader.cancel().catch(() => {});
  }

  async #next(): Promise<ParserEvent> {
    for (;;) {
      try {
        const next = this.#events.next();
        if (!next.done) return next.value;
      } catch (error) {
        throw notHttp(messageOf(error));
      }
      if (this.#hasEnded) throw notHttp('the stream ended before it');
      const { value } = await this.#reader.read();
      this.#hasEnded = !value;
      this.#events = (value ? this.#parser.push(value) : this.#parser.end())[Symbol.iterator]();
    }
  }
}

function headersOf(fields: Record<string, string | string[]>): Headers {
  const headers = new Headers();
  for (const [name, values] of Object.entries(fields)) {
    for (const value of [values].flat()) headers.append(name, value);
  }
  return headers;
}

function notHttp(why: string): VoileError {
  return new VoileError('bad-data', `The other end sent no valid HTTP/1.1 message: ${why}`);
}

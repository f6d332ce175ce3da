// The package has no types of its own.
declare module 'bare-http-parser' {
  export type Fields = Record<string, string | string[]>;

  export type ParserEvent =
    | { type: 1; version: string; method: string; url: string; headers: Fields }
    | { type: 2; version: string; code: number; reason: string; headers: Fields }
    | { type: 3; data: Uint8Array }
    | { type: 4 };

  export default class Parser {
    static constants: { REQUEST: 1; RESPONSE: 2; DATA: 3; END: 4 };
    constructor(options: { maxHeaderSize: number });
    /** The next response has no body, whatever its headers say. */
    skipBody(): void;
    push(data: Uint8Array): Iterable<ParserEvent>;
    end(): Iterable<ParserEvent>;
  }
}

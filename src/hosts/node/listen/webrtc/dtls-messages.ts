// The messages of a DTLS 1.2 handshake (RFC 6347, RFC 5246), as bytes.
import { unlessRefused } from '../../../../common/unless-refused.js';

export const messageTypes = {
  clientHello: 1,
  serverHello: 2,
  certificate: 11,
  serverKeyExchange: 12,
  serverHelloDone: 14,
  clientKeyExchange: 16,
  finished: 20,
};

const headerBytes = 12;
/** A browser's ClientHello has under 2 kB, with its post-quantum key share for DTLS 1.3. */
const mostMessageBytes = 8192;

export interface Message {
  type: number;
  sequence: number;
  body: Buffer;
}

export interface Fragment extends Message {
  offset: number;
  /** The length of the whole message. */
  length: number;
}

export interface ClientHello {
  version: number;
  random: Buffer;
  suites: number[];
  extensions: Map<number, Buffer>;
}

/** Reads the big-endian integers and the vectors of TLS. It throws at the end of its input. */
class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  bytes(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) throw new RangeError('The message is cut short');
    return this.#bytes.subarray(this.#at, (this.#at += length));
  }

  integer(size: number): number {
    return this.bytes(size).readUIntBE(0, size);
  }

  vector(lengthSize: number): Buffer {
    return this.bytes(this.integer(lengthSize));
  }

  /** Calls `read` until the input is used up. */
  each<T>(read: (reader: Reader) => T): T[] {
    const items: T[] = [];
    while (!this.isDone) items.push(read(this));
    return items;
  }
}

export function integer(size: number, value: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}

export function vector(lengthSize: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([integer(lengthSize, body.length), body]);
}

/** The 16-bit codes in the vector that `bytes` begins with, or none if it is malformed. */
export function codesIn(bytes: Buffer | undefined): number[] {
  return (bytes && unlessRefused(() => readCodes(new Reader(bytes)))) ?? [];
}

function readCodes(reader: Reader): number[] {
  return new Reader(reader.vector(2)).each((codes) => codes.integer(2));
}

/** A message in one fragment, which is also the form in which the transcript has it. */
export function writeMessage({ type, sequence, body }: Message): Buffer {
  const length = integer(3, body.length);
  return Buffer.concat([
    integer(1, type),
    length,
    integer(2, sequence),
    integer(3, 0),
    length,
    body,
  ]);
}

/** The fragments in a handshake record, or none if it is malformed. */
export function readFragments(record: Buffer): Fragment[] {
  if (record.length < headerBytes) return [];
  const fragments = unlessRefused(() =>
    new Reader(record).each((reader) => ({
      type: reader.integer(1),
      length: reader.integer(3),
      sequence: reader.integer(2),
      offset: reader.integer(3),
      body: reader.vector(3),
    })),
  );
  return (fragments ?? []).filter(
    ({ offset, body, length }) => offset + body.length <= length && length <= mostMessageBytes,
  );
}

export function readClientHello(body: Buffer): ClientHello | undefined {
  return unlessRefused(() => {
    const reader = new Reader(body);
    const [version, random] = [reader.integer(2), reader.bytes(32)];
    // The session ID, and the cookie.
    reader.vector(1);
    reader.vector(1);
    const suites = readCodes(reader);
    // The compression methods, among which "none" always is.
    reader.vector(1);
    const extensions = new Reader(reader.vector(2)).each(
      (list) => [list.integer(2), list.vector(2)] as const,
    );
    return { version, random, suites, extensions: new Map(extensions) };
  });
}

/** Joins the fragments of one message, which may come in any order, and may overlap. */
export class Reassembly {
  readonly #body: Buffer;
  readonly #present: Uint8Array;

  constructor(length: number) {
    this.#body = Buffer.alloc(length);
    this.#present = new Uint8Array(length);
  }

  /** Gives the message's body once it is whole. */
  add({ offset, body, length }: Fragment): Buffer | undefined {
    if (length !== this.#body.length) return undefined;
    this.#body.set(body, offset);
    this.#present.fill(1, offset, offset + body.length);
    return this.#present.includes(0) ? undefined : this.#body;
  }
}

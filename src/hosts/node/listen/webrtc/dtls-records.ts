// The record layer of DTLS 1.2 (RFC 6347), with AES-128-GCM (RFC 5288).
import { createCipheriv, createDecipheriv } from 'node:crypto';

export const contentTypes = { changeCipherSpec: 20, alert: 21, handshake: 22, data: 23 };
export const dtlsVersion = 0xfefd;

const headerBytes = 13;
const nonceBytes = 8;
const tagBytes = 16;
const replayWindow = 32;

export interface DtlsRecord {
  type: number;
  /** 0 in the clear, and 1 once the keys are in use. */
  epoch: number;
  sequence: number;
  body: Buffer;
}

/** A datagram's records, up to the first that is cut short. */
export function readRecords(datagram: Buffer): DtlsRecord[] {
  const records: DtlsRecord[] = [];
  for (let at = 0; at + headerBytes <= datagram.length;) {
    const end = at + headerBytes + datagram.readUInt16BE(at + 11);
    if (end > datagram.length) break;
    records.push({
      type: datagram[at]!,
      epoch: datagram.readUInt16BE(at + 3),
      sequence: datagram.readUIntBE(at + 5, 6),
      body: datagram.subarray(at + headerBytes, end),
    });
    at = end;
  }
  return records;
}

export function writeRecord({ type, epoch, sequence, body }: DtlsRecord): Buffer {
  return Buffer.concat([header(type, epoch, sequence, body.length), body]);
}

function header(type: number, epoch: number, sequence: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(headerBytes);
  bytes[0] = type;
  bytes.writeUInt16BE(dtlsVersion, 1);
  bytes.writeUInt16BE(epoch, 3);
  bytes.writeUIntBE(sequence, 5, 6);
  bytes.writeUInt16BE(length, 11);
  return bytes;
}

/** The server's side of epoch 1. */
export class RecordCipher {
  static readonly keyBlockBytes = 40;
  readonly #keyBlock: Uint8Array;
  #sent = 0;
  #newest = -1;
  /** Bit n is set if the record `newest - n` has been opened. */
  #opened = 0;

  /** The key block holds the client's key, the server's, the client's salt and the server's. */
  constructor(keyBlock: Uint8Array) {
    // The copy does not keep a slab of Node's buffer pool alive.
    this.#keyBlock = new Uint8Array(keyBlock);
  }

  seal(type: number, plain: Uint8Array): Buffer {
    const sequence = this.#sent++;
    const head = header(type, 1, sequence, nonceBytes + plain.length + tagBytes);
    // The epoch and the sequence number never repeat, so they serve as the nonce.
    const nonce = head.subarray(3, 11);
    const cipher = createCipheriv('aes-128-gcm', ...this.#keyAndIv(1, nonce));
    cipher.setAAD(associatedData(type, sequence, plain.length));
    return Buffer.concat([head, nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** Gives `undefined` for a record that is forged, replayed, or too old to tell. */
  open({ type, sequence, body }: DtlsRecord): Buffer | undefined {
    const age = this.#newest - sequence;
    const length = body.length - nonceBytes - tagBytes;
    if (length < 0 || age >= replayWindow || (age >= 0 && this.#opened & (1 << age))) {
      return undefined;
    }
    const nonce = body.subarray(0, nonceBytes);
    const decipher = createDecipheriv('aes-128-gcm', ...this.#keyAndIv(0, nonce));
    decipher.setAAD(associatedData(type, sequence, length)).setAuthTag(body.subarray(-tagBytes));
    const plain = decipher.update(body.subarray(nonceBytes, -tagBytes));
    try {
      decipher.final();
    } catch {
      return undefined;
    }
    if (age > 0) this.#opened |= 1 << age;
    else {
      this.#opened = -age < replayWindow ? (this.#opened << -age) | 1 : 1;
      this.#newest = sequence;
    }
    return plain;
  }

  #keyAndIv(side: 0 | 1, nonce: Buffer): [Uint8Array, Buffer] {
    const salt = this.#keyBlock.subarray(32 + 4 * side, 36 + 4 * side);
    return [this.#keyBlock.subarray(16 * side, 16 + 16 * side), Buffer.concat([salt, nonce])];
  }
}

function associatedData(type: number, sequence: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(headerBytes);
  bytes.writeUInt16BE(1, 0);
  bytes.writeUIntBE(sequence, 2, 6);
  bytes[8] = type;
  bytes.writeUInt16BE(dtlsVersion, 9);
  bytes.writeUInt16BE(length, 11);
  return bytes;
}

// The format of a backup: a first line, a frame for each row of the store, and a last frame with
// the SHA-256 hash of all before it. A frame is its kind in one byte, the lengths of a key and a
// value in two and four bytes (big-endian), and then those two.
import { createHash } from 'node:crypto';
import { VoileError } from '../../../api/errors.js';

export type StoredRow = readonly [key: string, value: Uint8Array, isBulk: boolean];

export const backupMark = 'voile backup ';
const firstLine = Buffer.from(`${backupMark}1\n`);
const kinds = { row: 0, block: 1, end: 2 };
const headBytes = 7;
/** Far above any row. It bounds what a damaged length can make the reader gather. */
const mostValueBytes = 64 * 2 ** 20;
/** Frames are passed on in pieces of about this size, since most are tiny. */
const pieceBytes = 256 * 1024;

export async function* encodeBackup(rows: AsyncIterable<StoredRow>): AsyncGenerator<Buffer> {
  const hash = createHash('sha256');
  let [gathered, bytes]: [Uint8Array[], number] = [[firstLine], 0];
  const takePiece = (): Buffer => {
    const piece = Buffer.concat(gathered);
    [gathered, bytes] = [[], 0];
    hash.update(piece);
    return piece;
  };
  for await (const [key, value, isBulk] of rows) {
    gathered.push(...frameOf(isBulk ? kinds.block : kinds.row, key, value));
    bytes += key.length + value.length;
    if (bytes >= pieceBytes) yield takePiece();
  }
  yield takePiece();
  yield Buffer.concat(frameOf(kinds.end, '', hash.digest()));
}

function frameOf(kind: number, key: string, value: Uint8Array): Uint8Array[] {
  const [head, name] = [Buffer.alloc(headBytes), Buffer.from(key)];
  head.writeUInt8(kind);
  head.writeUInt16BE(name.length, 1);
  head.writeUInt32BE(value.length, 3);
  return [head, name, value];
}

/** The hash comes last, so no row may be relied on until this has ended without an error. */
export async function* decodeBackup(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<StoredRow> {
  const source = pieces[Symbol.asyncIterator]();
  const hash = createHash('sha256');
  let unread = Buffer.alloc(0);
  /** Gives fewer bytes only at the end of the input. */
  const readUpTo = async (length: number): Promise<Buffer> => {
    const gathered: Uint8Array[] = [unread];
    for (let bytes = unread.length; bytes < length; bytes += gathered.at(-1)!.length) {
      const next = await source.next();
      if (next.done) break;
      gathered.push(next.value);
    }
    const all = gathered.length > 1 ? Buffer.concat(gathered) : unread;
    unread = all.subarray(length);
    return all.subarray(0, length);
  };
  const read = async (length: number): Promise<Buffer> => {
    const bytes = await readUpTo(length);
    if (bytes.length < length) throw badBackup('is cut short');
    return bytes;
  };

  try {
    const start = await readUpTo(firstLine.length);
    if (!String(start).startsWith(backupMark)) {
      throw new VoileError('bad-data', 'This is no backup. `voile admin backup` makes one');
    }
    if (!start.equals(firstLine)) {
      throw new VoileError('unsupported', 'The backup is from a later release. Upgrade Voile');
    }
    hash.update(start);
    for (;;) {
      const head = await read(headBytes);
      const [kind, valueBytes] = [head[0]!, head.readUInt32BE(3)];
      if (kind > kinds.end || valueBytes > mostValueBytes) throw badBackup('is damaged');
      const [key, value] = [await read(head.readUInt16BE(1)), await read(valueBytes)];
      if (kind === kinds.end) {
        if (value.equals(hash.digest()) && (await readUpTo(1)).length === 0) return;
        throw badBackup('is damaged');
      }
      hash.update(head).update(key).update(value);
      yield [String(key), value, kind === kinds.block];
    }
  } finally {
    await source.return?.();
  }
}

function badBackup(problem: string): VoileError {
  return new VoileError('bad-data', `The backup ${problem}. Use another copy of it`);
}

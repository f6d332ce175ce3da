// Opens an archive. It is loaded on first use, since few programs need its ZIP reader.
import { BlobReader, BlobWriter, ZipReader } from '@zip.js/zip.js/lib/zip-core-custom.js';
import * as v from 'valibot';
import { invalid, kindOf } from '../../api/arguments.js';
import { VoileError } from '../../api/errors.js';
import { fromJson } from '../json.js';
import { limits } from '../limits.js';
import { parsed } from '../schema.js';
import { archiveData, dataName, formatName, type ArchiveData } from './format.js';

export interface Packed {
  name: string;
  size: number;
  /** Fails if its checksum is wrong. */
  blob(): Promise<Blob>;
}

const anyVersion = v.looseObject({ format: v.literal(formatName), version: v.number() });

function foreign(): never {
  throw invalid('archive', 'it is damaged, or is not an export of Voile');
}

export async function unpack(archive: Blob): Promise<{ data: ArchiveData; entries: Packed[] }> {
  if (!(archive instanceof Blob)) {
    throw invalid('archive', `expected a Blob, got ${kindOf(archive)}`);
  }
  const reader = new ZipReader(new BlobReader(archive), {
    useWebWorkers: false,
    checkCrc32: true,
  });
  const all = (await reader.getEntries().catch(foreign)).filter((entry) => !entry.directory);
  const entries = all.map((entry): Packed => ({
    name: entry.filename,
    size: entry.compressedSize,
    blob: () => entry.getData(new BlobWriter()).catch(foreign),
  }));
  const entry = entries.find(({ name }) => name === dataName) ?? foreign();
  // An export is not compressed, and no two of its files share bytes. So it unpacks to its own size.
  const bytes = entries.reduce((sum, { size }) => sum + size, 0);
  if (bytes > archive.size || all.some(({ compressionMethod }) => compressionMethod !== 0)) {
    throw invalid('archive', 'it has been packed again. Use the file as it was exported');
  }
  if (entry.size > limits.archiveDataBytes) {
    throw new VoileError('too-large', `${dataName} is larger than any export's`);
  }
  const head = fromJson(anyVersion, await (await entry.blob()).text()) ?? foreign();
  if (head.version > 1) throw new VoileError('unsupported', 'The archive is from a later release');
  return { data: parsed(archiveData, head) ?? foreign(), entries };
}

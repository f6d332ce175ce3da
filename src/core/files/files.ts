// Files on top of the block store.
import type { FileInfo, FileSource, Progress } from '../../api/peer.js';
import type { Draft } from '../blocks/shelves.js';
import type { Blocks } from '../blocks/blocks.js';
import { keyBytes, type BlockId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Privacy } from '../onion/privacy.js';
import { Scope } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import { chunksOf, sizeOf } from './chunks.js';
import { FileCipher } from './format.js';
import type { FileKeys } from './link.js';
import { streamRange } from './range-stream.js';
import { TreeReader } from './tree-reader.js';
import { TreeWriter } from './tree-writer.js';

const shape = limits.files;

export interface Transfer {
  privacy: Privacy;
  signal: AbortSignal | undefined;
  onProgress?: (progress: Progress) => void;
}

export class Files {
  readonly #runtime: Runtime;
  readonly #blocks: Blocks;

  constructor(runtime: Runtime, blocks: Blocks) {
    this.#runtime = runtime;
    this.#blocks = blocks;
  }

  /** A `key` is given only to add the same bytes again, which makes the same blocks. */
  async add(
    source: FileSource,
    name: string,
    type: string,
    transfer: Transfer,
    key = this.#runtime.random(keyBytes),
  ): Promise<FileKeys> {
    const writer = new TreeWriter(new FileCipher(this.#runtime.primitives, key), shape);
    const total = sizeOf(source);
    const scope = new Scope(this.#runtime.signal, transfer.signal);
    const fill = async (put: Draft['put']): Promise<BlockId> => {
      for await (const chunk of chunksOf(source, shape.chunkBytes, scope.signal)) {
        writer.add(chunk);
        if (writer.waiting < shape.chunksPerWrite) continue;
        await put(writer.take());
        this.#runtime.notify(transfer.onProgress, { bytes: writer.size, total });
      }
      const rest = writer.finish(name, type);
      await put(rest);
      this.#runtime.notify(transfer.onProgress, { bytes: writer.size, total: writer.size });
      return rest.at(-1)!.id;
    };
    try {
      return { root: await this.#blocks.publish(transfer.privacy, scope.signal, fill), key };
    } finally {
      scope.release();
    }
  }

  async stat({ root, key }: FileKeys, { privacy, signal }: Transfer): Promise<FileInfo> {
    const block = await this.#blocks.get(root, privacy, signal);
    const { name, size, type } = new FileCipher(this.#runtime.primitives, key).openManifest(block);
    return { name, size, type };
  }

  async read(
    { root, key }: FileKeys,
    offset: number,
    length: number,
    { privacy, signal, onProgress }: Transfer,
  ): Promise<ReadableStream<Uint8Array>> {
    const download = this.#blocks.download(root, privacy);
    const cipher = new FileCipher(this.#runtime.primitives, key);
    const manifest = cipher.openManifest(await download.get(root, signal));
    const reader = new TreeReader(cipher, shape, manifest, (id) => download.get(id, scope.signal));
    const scope: Scope = new Scope(this.#runtime.signal, signal);
    const start = Math.min(offset, manifest.size);
    const end = Math.min(start + length, manifest.size);
    return streamRange(
      {
        start,
        end,
        chunkBytes: shape.chunkBytes,
        chunk: (index) => reader.chunk(index),
        progress: (bytes) => this.#runtime.notify(onProgress, { bytes, total: end - start }),
        finish: () => download.flush(),
      },
      scope,
    );
  }
}

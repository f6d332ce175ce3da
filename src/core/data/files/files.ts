// Reads and pins files and folders, on top of the block store.
import type { FileInfo, FolderPage } from '../../../api/files.js';
import type { Blocks, Transfer } from '../../storage/blocks/blocks.js';
import type { Download } from '../../storage/blocks/download.js';
import type { Label, Retention } from '../../storage/blocks/root-info.js';
import type { BlockStore } from '../../storage/blocks/block-store.js';
import type { Platform } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { FileCipher, wrongKey, type Manifest } from './format.js';
import { formatLink, type FileLink } from './file-link.js';
import { OpenedFile, type Listing } from './opened-file.js';
import type { Passwords } from './passwords.js';
import { streamContent, type Content } from './range-stream.js';

export interface FilesParts {
  blocks: Blocks;
  blockStore: BlockStore;
  passwords: Passwords;
  zstd: Platform['zstd'];
}

export interface Reading extends Transfer {
  path: string;
  password?: string;
  supply?: boolean;
  /**
   * Stores no label for the root. A label holds the file link, so a large value's key would outlast
   * a logout.
   */
  isUnlisted?: boolean;
}

interface FileHandle {
  opened: OpenedFile;
  download: Download;
  close(): Promise<void>;
}

export class Files {
  readonly #runtime: Runtime;
  readonly #parts: FilesParts;

  constructor(runtime: Runtime, parts: FilesParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async stat(link: FileLink, reading: Reading): Promise<FileInfo> {
    const handle = await this.#open(link, reading);
    return handle.opened.stat(reading.path).finally(() => handle.close());
  }

  async list(link: FileLink, listing: Listing, reading: Reading): Promise<FolderPage> {
    const handle = await this.#open(link, reading);
    return handle.opened.list(reading.path, listing).finally(() => handle.close());
  }

  read(
    link: FileLink,
    offset: number,
    length: number,
    reading: Reading,
  ): Promise<ReadableStream<Uint8Array>> {
    return this.#stream(link, reading, (opened) => opened.range(reading.path, offset, length));
  }

  readAll(link: FileLink, reading: Reading): Promise<ReadableStream<Uint8Array>> {
    return this.#stream(link, reading, (opened) => opened.everything(reading.path));
  }

  /** The blocks of a locked file can be kept without its password. */
  async pin(link: FileLink, retention: Retention, reading: Reading): Promise<void> {
    const { blocks, blockStore } = this.#parts;
    let label = blockStore.retentionOf(link.root).label ?? { link: formatLink(link), name: '' };
    if (!link.isLocked || reading.password !== undefined) {
      const handle = await this.#open(link, reading);
      await handle.close();
      label = labelOf(link, handle.opened.manifest, label);
    }
    await blocks.pin(link.root, { ...retention, label }, reading);
  }

  async #stream(
    link: FileLink,
    reading: Reading,
    pick: (opened: OpenedFile) => Promise<Content>,
  ): Promise<ReadableStream<Uint8Array>> {
    const handle = await this.#open(link, reading);
    try {
      const content = await pick(handle.opened);
      return streamContent(content, {
        signal: handle.download.signal,
        progress: (bytes) =>
          this.#runtime.notify(reading.onProgress, { bytes, total: content.size }),
        finish: () => handle.close(),
      });
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  async #open(link: FileLink, reading: Reading): Promise<FileHandle> {
    const { blocks, blockStore, passwords, zstd } = this.#parts;
    const key = await passwords.keyOf(link, reading.password);
    const download = blocks.download(link.root, reading);
    let opened: OpenedFile;
    try {
      const tree = await download.openTree();
      if (!tree) throw wrongKey();
      opened = new OpenedFile(new FileCipher(this.#runtime.primitives, key), tree, zstd);
    } catch (error) {
      await download.close();
      throw error;
    }
    const name = async (): Promise<void> => {
      if (reading.isUnlisted || blockStore.retentionOf(link.root).label?.size !== undefined) return;
      await download.flush();
      await blockStore.update(link.root, (retention) => ({
        ...retention,
        label: labelOf(link, opened.manifest, retention.label),
      }));
    };
    const naming = name();
    this.#runtime.background(naming);
    const last = async (): Promise<void> => {
      await naming;
      if (reading.supply) await blocks.offer(link.root, reading);
    };
    return { opened, download, close: () => download.close(last) };
  }
}

/** A public file has no name but the one that it was added under. */
function labelOf(link: FileLink, { name, size, folder }: Manifest, before?: Label): Label {
  return { link: formatLink(link), name: name || (before?.name ?? ''), size, isFolder: !!folder };
}

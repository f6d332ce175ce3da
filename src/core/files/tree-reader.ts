import { keyBytes, toId, type BlockId } from '../crypto/ids.js';
import { levelSizes, malformed, type FileCipher, type Manifest, type Shape } from './format.js';

export type GetBlock = (id: BlockId) => Promise<Uint8Array>;

/** Finds any chunk of a file, fetching only the nodes above it. */
export class TreeReader {
  readonly #cipher: FileCipher;
  readonly #shape: Shape;
  readonly #manifest: Manifest;
  readonly #getBlock: GetBlock;
  readonly #sizes: number[];
  /** The node last used on each level: chunks are asked for in order. */
  readonly #nodes: { index: number; hashes: Promise<Uint8Array> }[] = [];

  constructor(cipher: FileCipher, shape: Shape, manifest: Manifest, getBlock: GetBlock) {
    this.#cipher = cipher;
    this.#shape = shape;
    this.#manifest = manifest;
    this.#getBlock = getBlock;
    this.#sizes = levelSizes(manifest.size, shape);
    if (manifest.hashes.length !== this.#sizes.at(-1)! * keyBytes) throw malformed();
  }

  chunk(index: number): Promise<Uint8Array> {
    const { chunkBytes } = this.#shape;
    return this.#open(0, index, Math.min(chunkBytes, this.#manifest.size - index * chunkBytes));
  }

  async #open(level: number, index: number, length: number): Promise<Uint8Array> {
    const { fanOut } = this.#shape;
    const hashes = await this.#node(level + 1, Math.floor(index / fanOut));
    const at = (index % fanOut) * keyBytes;
    const block = await this.#getBlock(toId(hashes.subarray(at, at + keyBytes)));
    const plain = this.#cipher.open(level, index, block);
    if (plain?.length !== length) throw malformed();
    return plain;
  }

  async #node(level: number, index: number): Promise<Uint8Array> {
    if (level === this.#sizes.length) return this.#manifest.hashes;
    if (this.#nodes[level]?.index !== index) {
      const { fanOut } = this.#shape;
      const children = Math.min(fanOut, this.#sizes[level - 1]! - index * fanOut);
      this.#nodes[level] = { index, hashes: this.#open(level, index, children * keyBytes) };
    }
    return this.#nodes[level]!.hashes;
  }
}

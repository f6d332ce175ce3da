import { blockIdOf, type Block } from '../blocks/block-id.js';
import { concat } from '../crypto/bytes.js';
import { idBytes } from '../crypto/ids.js';
import type { FileCipher, Shape } from './format.js';

interface Level {
  /** The hashes that no block of the level above holds yet. */
  hashes: Uint8Array[];
  written: number;
}

/** Turns chunks into a file's blocks as they come, holding only one node of each level. */
export class TreeWriter {
  size = 0;
  readonly #cipher: FileCipher;
  readonly #fanOut: number;
  readonly #levels: Level[] = [];
  readonly #blocks: Block[] = [];

  constructor(cipher: FileCipher, { fanOut }: Shape) {
    this.#cipher = cipher;
    this.#fanOut = fanOut;
  }

  get waiting(): number {
    return this.#blocks.length;
  }

  add(chunk: Uint8Array): void {
    this.size += chunk.length;
    this.#append(0, chunk);
  }

  /** The blocks made since the last call. */
  take(): Block[] {
    return this.#blocks.splice(0);
  }

  /** The remaining blocks, of which the last is the root. */
  finish(name: string, type: string): Block[] {
    for (let level = 0; level < this.#levels.length - 1; level++) this.#closeNode(level);
    const hashes = concat(...(this.#levels.at(-1)?.hashes ?? []));
    const data = this.#cipher.sealManifest({ name, type, size: this.size, hashes });
    return [...this.take(), { id: blockIdOf(data), data }];
  }

  #append(level: number, plain: Uint8Array): void {
    const state = (this.#levels[level] ??= { hashes: [], written: 0 });
    if (state.hashes.length === this.#fanOut) this.#closeNode(level);
    const data = this.#cipher.seal(level, state.written++, plain);
    const id = blockIdOf(data);
    this.#blocks.push({ id, data });
    state.hashes.push(idBytes(id));
  }

  #closeNode(level: number): void {
    this.#append(level + 1, concat(...this.#levels[level]!.hashes.splice(0)));
  }
}

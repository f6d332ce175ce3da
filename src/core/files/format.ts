// A file is a tree of encrypted blocks. Level 0 holds its chunks; a block of each level above
// holds the hashes of up to `fanOut` blocks below; the manifest holds the hashes of the top
// level. Each file has a random key, and each block's place in the tree is its nonce.
import * as v from 'valibot';
import { invalid } from '../../api/arguments.js';
import { VoileError } from '../../api/errors.js';
import { concat } from '../crypto/bytes.js';
import { keyBytes } from '../crypto/ids.js';
import type { Primitives } from '../crypto/primitives.js';
import { decrypt, encrypt, nonceBytes } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import { bytesUpTo, count, decode, encode } from '../wire/cbor.js';

export interface Shape {
  chunkBytes: number;
  fanOut: number;
}

const formatVersion = 1;
const manifestLevel = 255;
const label = v.pipe(v.string(), v.maxLength(limits.files.nameLength));

const manifest = v.object({
  name: label,
  type: label,
  size: count,
  hashes: bytesUpTo(limits.files.fanOut * keyBytes),
});
export type Manifest = v.InferOutput<typeof manifest>;

/** How many blocks each level of a file has, from level 0 to the top. */
export function levelSizes(size: number, { chunkBytes, fanOut }: Shape): number[] {
  const sizes = [Math.ceil(size / chunkBytes)];
  while (sizes.at(-1)! > fanOut) sizes.push(Math.ceil(sizes.at(-1)! / fanOut));
  return sizes;
}

export function malformed(): VoileError {
  return new VoileError('bad-data', 'The file is malformed: its blocks do not match its manifest');
}

export class FileCipher {
  readonly #primitives: Primitives;
  readonly #key: Uint8Array;

  constructor(primitives: Primitives, key: Uint8Array) {
    this.#primitives = primitives;
    this.#key = key;
  }

  seal(level: number, index: number, data: Uint8Array): Uint8Array {
    return encrypt(this.#primitives, this.#key, nonceAt(level, index), data);
  }

  open(level: number, index: number, block: Uint8Array): Uint8Array | undefined {
    return decrypt(this.#primitives, this.#key, nonceAt(level, index), block);
  }

  sealManifest(fields: Manifest): Uint8Array {
    return concat(Uint8Array.of(formatVersion), this.seal(manifestLevel, 0, encode(fields)));
  }

  openManifest(block: Uint8Array): Manifest {
    const plain = block[0] === formatVersion && this.open(manifestLevel, 0, block.subarray(1));
    if (!plain) throw invalid('file link', 'its key does not open the file that it names');
    const fields = decode(manifest, plain);
    if (!fields) throw malformed();
    return fields;
  }
}

function nonceAt(level: number, index: number): Uint8Array {
  const nonce = new Uint8Array(nonceBytes);
  nonce[15] = level;
  new DataView(nonce.buffer).setBigUint64(16, BigInt(index));
  return nonce;
}

import { expect, test } from 'vitest';
import { expectSameBytes, sample } from '../../../e2e/support/assertions.js';
import { nativePrimitives } from '../../native/primitives.js';
import { concat } from '../crypto/bytes.js';
import { FileCipher } from './format.js';
import { TreeReader } from './tree-reader.js';
import { TreeWriter } from './tree-writer.js';

// A tiny shape gives small files the levels that those of many gigabytes have.
const shape = { chunkBytes: 4, fanOut: 3 };

function written(data) {
  const cipher = new FileCipher(nativePrimitives, sample(32));
  const writer = new TreeWriter(cipher, shape);
  for (let at = 0; at < data.length; at += shape.chunkBytes) {
    writer.add(data.subarray(at, at + shape.chunkBytes));
  }
  const blocks = writer.finish('name', '');
  const manifest = cipher.openManifest(blocks.at(-1).data);
  const fetched = [];
  const getBlock = async (id) => {
    fetched.push(id);
    return blocks.find((block) => block.id === id).data;
  };
  const reader = (changes = {}) =>
    new TreeReader(cipher, shape, { ...manifest, ...changes }, getBlock);
  return { blocks, fetched, reader };
}

test('a file of every size up to five levels reads back, fetching each block once', async () => {
  for (let size = 0; size <= 340; size++) {
    const data = sample(size);
    const { blocks, fetched, reader } = written(data);
    const tree = reader();
    const chunks = Array.from({ length: Math.ceil(size / shape.chunkBytes) }, (_, index) =>
      tree.chunk(index),
    );
    expectSameBytes(concat(...(await Promise.all(chunks))), data);
    expect(fetched).toHaveLength(blocks.length - 1);
  }
});

test('one chunk costs only the nodes above it', async () => {
  const { fetched, reader } = written(sample(4 * 3 ** 4));
  await reader().chunk(70);
  expect(fetched).toHaveLength(4);
});

test('equal chunks make different blocks', () => {
  const { blocks } = written(new Uint8Array(40));
  expect(new Set(blocks.map(({ id }) => id)).size).toBe(blocks.length);
});

test('a manifest that lies about the size is refused', async () => {
  const { reader } = written(sample(10));
  expect(() => reader({ size: 100_000 })).toThrow(/malformed/);
  await expect(reader({ size: 11 }).chunk(2)).rejects.toMatchObject({ code: 'bad-data' });
});

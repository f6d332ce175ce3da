import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { newFolder, removeFolders } from '../../../../e2e/support/node/scratch.js';
import { encodeBackup } from './backup-file.js';
import { openDiskStore } from './disk-store.js';
import { restoreBackup } from './restore.js';

afterAll(removeFolders);

const block = () => new Uint8Array(randomBytes(32_768));
const noneMissing = () => expect.unreachable();

async function open(folder = newFolder()) {
  const store = await openDiskStore(folder);
  onTestFinished(() => store.close());
  return Object.assign(store, { folder });
}

async function restored(backup) {
  const folder = newFolder();
  await restoreBackup(Readable.from([backup]), folder);
  return open(folder);
}

const hexOf = (rows) => rows.map(([key, value]) => [key, Buffer.from(value).toString('hex')]);

test('a snapshot shows one moment, whatever is written, cleared and filled again meanwhile', async () => {
  const store = await open();
  const rows = [
    ...Array.from({ length: 600 }, (_, index) => [`a/${1000 + index}`, Uint8Array.of(index)]),
    ['gone/1', block(), true],
    ['grown/1', block(), true],
    ['refilled/1', block(), true],
  ];
  await store.write(rows);
  const snapshot = store.snapshot(noneMissing);
  const seen = [(await snapshot.next()).value];
  await expect(store.snapshot(noneMissing).next()).rejects.toThrow(/Another backup/);

  await Promise.all([store.clear('gone/'), store.clear('refilled/')]);
  const later = block();
  await store.write([
    ['a/1599', undefined],
    ['grown/2', block(), true],
    ['refilled/1', later, true],
  ]);
  for await (const row of snapshot) seen.push(row);
  expect(hexOf(seen)).toEqual(hexOf(rows));
  expect(await store.get('refilled/1')).toEqual(later);
  expect(readdirSync(join(store.folder, 'store'))).not.toContain('bulk-removed');
});

test('a backup restores rows and blocks, and goes on without blocks that the disk has lost', async () => {
  const store = await open();
  await store.write([['lost/1', block(), true]]);
  rmSync(join(store.folder, 'store/bulk'), { recursive: true });
  const rows = [
    ['a/empty', new Uint8Array()],
    ['b/1', block(), true],
    ['b/2', block(), true],
  ];
  await store.write(rows);
  let missing = 0;
  const copy = await restored(await buffer(encodeBackup(store.snapshot(() => missing++))));
  expect(hexOf(await copy.scan('', 10))).toEqual(hexOf(rows));
  expect(readdirSync(join(copy.folder, 'store/bulk'))).toHaveLength(1);
  expect(missing).toBe(1);
});

test('a backup that is cut, changed or none is refused, and leaves nothing', async () => {
  const store = await open();
  await store.write([['b/1', block(), true]]);
  const whole = await buffer(encodeBackup(store.snapshot(noneMissing)));
  const changed = (at) => whole.map((byte, index) => (index === at ? byte ^ 8 : byte));
  const folder = newFolder();
  for (const [bytes, message] of [
    [whole.subarray(0, -1), /cut short/],
    [whole.subarray(0, -39), /cut short/],
    [changed(20_000), /damaged/],
    [changed(18), /damaged/],
    [Buffer.concat([whole, whole]), /damaged/],
    [changed(13), /later release/],
    [Buffer.from('Dear diary'), /no backup/],
  ]) {
    await expect(restoreBackup(Readable.from([bytes]), folder)).rejects.toThrow(message);
    expect(readdirSync(folder)).toEqual([]);
  }
  await expect(restoreBackup(Readable.from([whole]), store.folder)).rejects.toThrow(
    /already holds/,
  );
});

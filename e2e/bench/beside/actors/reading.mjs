import { readFileSync } from 'node:fs';
import { open as openFile, rm } from 'node:fs/promises';
import { check } from '../timing.mjs';

let source;

/** Times a download, each piece of which is compared with the source and then dropped. */
export async function timeReading(path, open) {
  source ??= readFileSync(path);
  const start = performance.now();
  let at = 0;
  for await (const piece of await open()) {
    check(source.subarray(at, (at += piece.length)).equals(piece), true);
  }
  check(at, source.length);
  return at / 1000 / (performance.now() - start);
}

/** The same for a bare transport, which also writes each piece to a file and flushes that. */
export async function timeSaving(path, open, copy) {
  const file = await openFile(copy, 'w');
  const rate = await timeReading(path, async function* () {
    for await (const piece of await open()) {
      await file.write(piece);
      yield piece;
    }
    await file.datasync();
  });
  await file.close();
  await rm(copy);
  return rate;
}

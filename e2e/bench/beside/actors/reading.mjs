import { readFileSync } from 'node:fs';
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

// What readers share, in Node and in pages.

/** For a page: times a download up to its last byte. Its digest is computed afterwards. */
export async function timeReading(open) {
  const [start, pieces] = [performance.now(), []];
  for await (const piece of await open()) pieces.push(piece);
  const milliseconds = performance.now() - start;
  return { milliseconds, pieces };
}

export async function withDigest({ milliseconds, pieces }) {
  const digest = await crypto.subtle.digest('SHA-256', await new Blob(pieces).arrayBuffer());
  const hex = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0'));
  return { milliseconds, digest: hex.join('') };
}

/** Runs a job for each item, one after the other, and gives the milliseconds of each. */
export async function timeEach(items, job) {
  const times = [];
  for (const item of items) {
    const start = performance.now();
    await job(item);
    times.push(performance.now() - start);
  }
  return times;
}

export function check(got, expected) {
  if (got !== expected) throw new Error('Other bytes arrived');
}

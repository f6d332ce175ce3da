// One story for `log: 'debug'`, which a page and Node write in different ways.
import { expect } from 'chai';

/** Gives every secret that it has used. It refers to nothing outside, so that a page can run it. */
export async function useEverything({ users, kv, files }) {
  const [value, password] = ['the hidden value', 'the hidden password'];
  const user = await users.current();
  await new Promise((heard) => {
    void kv.watch(user, ['plans'], heard).then(() => kv.set(user, ['plans', user], value));
  });
  await kv.get(user, ['plans'], { local: true });
  await kv.update(user, ['other'], () => ({ path: [value] }));
  await kv.update(user, ['other'], () => Promise.reject(new Error(value))).catch(() => {});
  const link = await files.add(new Blob([value]), { name: value, password, replicas: 1 });
  await new Response(await files.read(link, { password })).text();
  await files.blob(link).catch(() => {});
  const phrase = await users.export(user);
  await users.login(phrase);
  return [value, password, phrase.slice(0, 30), link.slice(-30), ...user.split(':').slice(1)];
}

export function expectDebugLog(lines, secrets) {
  const log = lines.join('\n');
  for (const pattern of [
    /kv.set user 1 \["plans","…"\]: stored after \d+ ms/,
    /kv.watch user 1 \["plans"\]: change at \["plans","…"\]/,
    /kv.get user 1 \["plans"\] on this device: found/,
    /kv.update user 1 \["other"\]: failed with aborted/,
    /files.add 16 bytes: saved as file 1/,
    /files.read file 1: 16 of 16 bytes/,
    /file 1: failed with wrong-password/,
  ]) {
    expect(log).to.match(pattern);
  }
  for (const secret of secrets) expect(log).not.to.include(secret);
}

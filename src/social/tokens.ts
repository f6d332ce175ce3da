// An invite's token. It names an inbox that only those who were invited know, so its user can watch
// that one, and a flood of strangers' letters does not reach it. It is signed, or a forged invite
// could have letters for the user sealed to someone else.
import type { UserId } from '../api/basics.js';
import { invalid } from '../api/arguments.js';
import type { KeyPair } from '../api/crypto.js';
import { hasCode } from '../api/errors.js';
import type { RecordKey } from '../api/records.js';
import { ownerOf, type Context } from './context.js';
import { utf8 } from './json.js';
import { limits } from './limits.js';
import { forms } from './schema.js';
import { hidden, local, privateTree } from './store/places.js';

const { tokens } = limits;
const suitePrefix = 'VLD0:';

export const tokenSchema = { kind: 'INBOX', days: tokens.days, work: 0 } as const;

/** A user's devices all make the same token in one period, and it is good until the next one ends. */
export function endOf(period: string): number {
  return (parseInt(period, 36) + 2) * tokens.period;
}

function signed(period: string, owner: string): Uint8Array {
  return utf8(`voile social 1 token\n${period}\n${owner}`);
}

function secretOf({ peer }: Context, token: string): Promise<string> {
  return peer.crypto.hash(utf8(`voile social 1 token secret\n${token}`));
}

/** The user's token of a period, and the keys of its inbox. */
export async function ownToken(
  context: Context,
  period: string,
): Promise<{ token: string; owner: KeyPair; secret: string }> {
  const { peer, user } = context;
  const lines = ['voile social 1 token inbox', await ownerOf(context, privateTree), period];
  const owner = await peer.crypto.keyPair({ from: await peer.crypto.hash(utf8(lines.join('\n'))) });
  const signature = await peer.users.sign(user, signed(period, owner.publicKey));
  const parts = [owner.publicKey, signature].map((text) => text.slice(suitePrefix.length));
  const token = [period, ...parts].join('.');
  return { token, owner, secret: await secretOf(context, token) };
}

export async function createToken(context: Context): Promise<string> {
  const period = Math.floor(context.now() / tokens.period).toString(36);
  const { token } = await ownToken(context, period);
  await context.store.edit((edit) => edit.write(hidden('tokens'), period, true));
  return token;
}

export async function keepToken(context: Context, from: UserId, token: string): Promise<void> {
  const { peer, store } = context;
  const [period = '', owner, signature] = token.split('.');
  const verify = (): Promise<boolean> =>
    peer.crypto
      .verify(from, signed(period, suitePrefix + owner), suitePrefix + signature)
      .catch((error: unknown) => {
        if (!hasCode(error, 'invalid-argument')) throw error;
        return false;
      });
  if (!forms.token.test(token) || !(await verify())) {
    throw invalid('token', "it is damaged, or not that user's. Ask them for a new invite");
  }
  await store.edit(async (edit) => {
    const known = await edit.get(local.tokens, from);
    if (known && endOf(known.split('.')[0]!) >= endOf(period)) return;
    await edit.put(local.tokens, from, token);
    await edit.trim(local.tokens, limits.people);
  });
}

/** The key of the inbox that another user's token names, if this device has one that is still good. */
export async function inboxByToken(context: Context, to: UserId): Promise<RecordKey | undefined> {
  const token = await context.store.get(local.tokens, to);
  const [period = '', owner] = token?.split('.') ?? [];
  if (!token || context.now() >= endOf(period)) return undefined;
  const secret = await secretOf(context, token);
  return context.peer.records.keyOf(tokenSchema, suitePrefix + owner, secret);
}

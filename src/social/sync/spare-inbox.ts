// A user who has never been online, or not for the holders' term, has no inbox on the network. Letters then go
// to a spare one, whose key comes from the user's ID. Anyone with that ID can read it, so it holds
// only the ID of a throwaway user, in whose tree the letter lies, encrypted for its receiver.
import { hex } from '@scure/base';
import * as v from 'valibot';
import type { UserId } from '../../api/basics.js';
import { hasCode } from '../../api/errors.js';
import type { WriteResult } from '../../api/key-value.js';
import type { Letter } from '../../api/records.js';
import { forEach } from '../../common/each.js';
import { readingAs, requireConfirmed, type Context } from '../context.js';
import { fromJson, toJson, utf8 } from '../json.js';
import { OpenInbox } from '../open-inbox.js';
import { parsed, root, userId } from '../schema.js';
import { isLasting, lastingSchema, postToBoth } from './lasting-inbox.js';

const pointer = v.object({ version: v.literal(1), tree: userId });
const path = [...root, 'letter'];

async function spareInboxOf({ peer }: Context, user: UserId, lasts: boolean): Promise<OpenInbox> {
  const from = await peer.crypto.hash(utf8(`voile social 1 spare inbox\n${user}`));
  return new OpenInbox(
    peer,
    lasts ? lastingSchema : { kind: 'INBOX' },
    await peer.crypto.keyPair({ from: from as string }),
  );
}

export async function postToSpare(
  context: Context,
  to: UserId,
  letter: Uint8Array,
  isRepeat: boolean,
): Promise<void> {
  const { peer, user, signal } = context;
  const name = `social 1 letter ${hex.encode(await peer.crypto.randomBytes(16))}`;
  const tree = await peer.users.derive(user, name);
  let result: WriteResult;
  try {
    result = await peer.kv.set(tree, path, letter, { readers: [to], signal });
    requireConfirmed(result);
  } finally {
    await peer.users.logout(tree);
  }
  const postTo = async (lasts: boolean): Promise<boolean> => {
    await (await spareInboxOf(context, to, lasts)).post(toJson({ version: 1, tree }), signal);
    return true;
  };
  const hasCopy = !isRepeat && isLasting(context, result);
  await postToBoth(hasCopy ? () => postTo(true) : undefined, () => postTo(false));
}

/** Hands each letter of the spare inbox, or of the one that `lasts`, to `take`, and dismisses it. */
export async function emptySpare(
  context: Context,
  lasts: boolean,
  take: (letter: Letter) => Promise<void>,
): Promise<void> {
  const { peer, user, signal } = context;
  const inbox = await spareInboxOf(context, user, lasts);
  await forEach(await inbox.letters(signal), 1, async ({ id, data, posted }) => {
    const tree = fromJson(pointer, data)?.tree;
    const value =
      tree &&
      (await peer.kv.get(tree, path, readingAs(user, signal)).catch((error: unknown) => {
        if (hasCode(error, 'invalid-argument', 'too-large')) return undefined;
        throw error;
      }));
    const letter = parsed(v.instance(Uint8Array), value);
    if (letter) await take({ id, data: letter, posted });
    await inbox.dismiss(id, signal);
  });
}

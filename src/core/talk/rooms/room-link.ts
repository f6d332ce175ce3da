// A room's link. Whoever has it can find the room and read it.
//   voile:room:1:VLD0:<seed>                          may write too
//   voile:room:1:read:VLD0:<admission key>:<secret>   may only read
// The seed gives the read secret, and the secret half of the admission key.
import { checkString, checkText, invalid } from '../../../api/arguments.js';
import { utf8 } from '../../base/crypto/bytes.js';
import { formatKeys, idBytes, keyBytes, parseKeys, toId } from '../../base/crypto/ids.js';
import { deriveSecret, saltBytes } from '../../base/crypto/password.js';
import { Signer } from '../../base/crypto/suite.js';
import { deriveKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { LogSecrets } from '../../data/logs/log-keys.js';

export function newRoomLink(runtime: Runtime): string {
  return linkOf(runtime.random(keyBytes));
}

/** All who know the phrase must get one link, so the salt is fixed. Argon2id makes guessing dear. */
export async function roomLinkFrom(runtime: Runtime, given: unknown): Promise<string> {
  const text = checkText('phrase', given, limits.rooms.phraseLength);
  const phrase = text.normalize('NFKC').trim().replace(/\s+/g, ' ');
  if (!phrase) throw invalid('phrase', 'it is empty. Leave `from` out for a random link');
  const salt = deriveKey('room phrase salt').subarray(0, saltBytes);
  return linkOf(await deriveSecret(runtime.primitives, utf8(phrase), salt));
}

export function readOnlyLinkOf({ owner, readSecret }: LogSecrets): string {
  return `voile:room:1:read:${formatKeys(idBytes(owner), readSecret)}`;
}

/** Parses a room's link, also within spaces or quotes, or at the end of a URL. */
export function parseRoomLink(runtime: Runtime, value: unknown): LogSecrets {
  const text = checkString('room link', value).slice(0, 4096).replace(/%3a/gi, ':');
  const [, version, isReadOnly, keys] = /voile:room:(\w{1,8}):(read:)?([\w:-]*)/.exec(text) ?? [];
  if (keys === undefined) {
    throw invalid(
      'room link',
      'it must start with "voile:room:". To name a room by a phrase, pass that to rooms.create({ from })',
    );
  }
  if (version !== '1') throw invalid('room link', 'its version is not 1. Upgrade Voile to open it');
  const [first, second] = parseKeys('room link', keys, isReadOnly ? 2 : 1);
  if (isReadOnly) return { owner: toId(first!), readSecret: second! };
  const admissionKey = new Signer(runtime.suites.vld0, deriveKey('room admission key', first!));
  return {
    owner: admissionKey.id,
    readSecret: deriveKey('room read secret', first!),
    admissionKey,
  };
}

function linkOf(seed: Uint8Array): string {
  return `voile:room:1:${formatKeys(seed)}`;
}

// Seals and opens signals: the messages and presence of a room, which are passed on and not stored.
// Each is signed by an admitted member, so neither a holder nor a mere reader can make one, and
// encrypted, so that a holder cannot tell whose it is.
import * as v from 'valibot';
import { box, unbox } from '../../base/crypto/box.js';
import { concat, toHex } from '../../base/crypto/bytes.js';
import { idBytes, type PublicKey } from '../../base/crypto/ids.js';
import { nonceBytes } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { bytesOf, bytesUpTo, count, decode, encode, listOf } from '../../base/wire/cbor.js';
import { signedDialInfo } from '../../base/wire/dial-info.js';
import { batch, type Attributed, type Batch, type LogKeys } from '../../data/logs/log-keys.js';
import { admittedSigner, memberSignatureBytes } from '../../storage/records/log/admission.js';
import { Recent } from '../../../common/recent.js';

const { rooms } = limits;

const signalBody = v.object({
  /** Drawn at each visit to the room. With `number`, it orders a member's signals. */
  visit: bytesOf(8),
  number: count,
  /** One batch for each of the member's tabs that has a presence. */
  presence: v.optional(listOf(batch, rooms.joinsPerRoom)),
  /** In the presence of a member who opted out of routes: where others like it can link to it. */
  peer: v.optional(signedDialInfo),
  messages: v.optional(batch),
  /** Messages for one member, encrypted to that member's key. */
  sealed: v.optional(bytesUpTo(rooms.messageSignalBytes)),
});
type Content = Omit<v.InferOutput<typeof signalBody>, 'visit' | 'number'>;

export interface Signal extends Content {
  member: PublicKey;
  /** Names the member and its visit. */
  visitor: string;
  number: number;
}

export class Signals {
  readonly #runtime: Runtime;
  readonly #keys: LogKeys;
  readonly #key: Uint8Array;
  readonly #visit: Uint8Array;
  /** By nonce, the signals that were opened or made lately. Each comes from three holders. */
  readonly #known = new Recent<string, Signal | 'own'>(rooms.rememberedSignalBytes);
  /** For each visitor, the numbers of the last messages, so that a holder cannot play one again. */
  readonly #heard = new Recent<string, { highest: number; numbers: Set<number> }>(
    2 * rooms.members,
  );
  #number = 0;

  constructor(runtime: Runtime, keys: LogKeys) {
    this.#runtime = runtime;
    this.#keys = keys;
    this.#key = keys.derive('room signal key');
    this.#visit = runtime.random(8);
  }

  tagOf(member: PublicKey): Uint8Array {
    return this.#keys.derive('room member tag', idBytes(member)).subarray(0, 16);
  }

  seal(content: Content): Uint8Array {
    const body = encode({ ...content, visit: this.#visit, number: this.#number++ });
    const signed = concat(this.#keys.signer!.sign('room signal', this.#inRoom(body)), body);
    const sealed = box(this.#runtime.suites.vld0, this.#runtime, this.#key, signed);
    this.#known.set(nonceOf(sealed), 'own', sealed.length);
    return sealed;
  }

  /** Gives `undefined` if `to` is no key that can be encrypted to. */
  sealMessages(messages: Batch, to: PublicKey | undefined): Uint8Array | undefined {
    if (!to) return this.seal({ messages });
    const context = this.#inRoom(idBytes(this.#keys.member.id));
    const sealed = this.#runtime.suites.vld0.seal(idBytes(to), encode(messages), context);
    return sealed && this.seal({ sealed });
  }

  /** Gives `undefined` for junk, and for this visit's own signals. */
  open(sealed: Uint8Array): Signal | undefined {
    const known = this.#known.get(nonceOf(sealed));
    if (known) return known === 'own' ? undefined : known;
    const signal = this.#verify(sealed);
    if (!signal) this.#runtime.dropped++;
    if (!signal || signal.visitor === this.#keys.member.id + toHex(this.#visit)) return undefined;
    this.#known.set(nonceOf(sealed), signal, sealed.length);
    return signal;
  }

  /** The messages in a signal, unless they were given before, or are for another member. */
  newMessagesIn({ member, visitor, number, messages, sealed }: Signal): Attributed[] {
    const heard = this.#heard.get(visitor) ?? { highest: number, numbers: new Set<number>() };
    if (heard.numbers.has(number) || number <= heard.highest - rooms.replayWindow) return [];
    heard.highest = Math.max(heard.highest, number);
    heard.numbers.add(number);
    for (const old of heard.numbers) {
      if (old > heard.highest - rooms.replayWindow) break;
      heard.numbers.delete(old);
    }
    this.#heard.set(visitor, heard);

    const { vld0 } = this.#runtime.suites;
    const opened =
      sealed && vld0.unseal(this.#keys.member.secretKey, sealed, this.#inRoom(idBytes(member)));
    const content = opened ? decode(batch, opened) : messages;
    return content ? this.#keys.attribute(member, content).flatMap((each) => each ?? []) : [];
  }

  #verify(sealed: Uint8Array): Signal | undefined {
    const { suites } = this.#runtime;
    const signed = unbox(suites.vld0, this.#key, sealed);
    const bytes = signed?.subarray(memberSignatureBytes);
    const body = bytes && decode(signalBody, bytes);
    if (!signed || !body) return undefined;
    const { owner } = this.#keys.record.descriptor;
    const signature = signed.subarray(0, memberSignatureBytes);
    const member = admittedSigner(suites, owner, 'room signal', this.#inRoom(bytes), signature);
    return member && { ...body, member, visitor: member + toHex(body.visit) };
  }

  #inRoom(bytes: Uint8Array): Uint8Array {
    return concat(idBytes(this.#keys.record.id), bytes);
  }
}

function nonceOf(sealed: Uint8Array): string {
  return toHex(sealed.subarray(0, nonceBytes));
}

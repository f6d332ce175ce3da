// What a host signs about the relays that its operator accepts. It travels as the signed bytes, so
// any host can pass on the list of another that is down.
import * as v from 'valibot';
import { concat } from '../crypto/bytes.js';
import type { PeerId } from '../crypto/ids.js';
import { isSignedBy, signatureBytes, type PeerIdentity } from '../crypto/peer-identity.js';
import type { Primitives } from '../crypto/primitives.js';
import { limits } from '../limits.js';
import { bytesUpTo, count, decode, encode, idOf, listOf } from './cbor.js';
import { contact, type Contact } from './dial-info.js';

export interface RelayList {
  /** The relay of the host that signed the list. */
  host: Contact;
  sequence: number;
  /** Whether the host and its clients take any relay, beside those listed. */
  open: boolean;
  /** The hosts and relays that have joined this host. */
  joined: Contact[];
  /** The hosts that this host's operator has named, and that have not joined yet. */
  waiting: PeerId[];
  signed: Uint8Array;
}

const body = v.object({
  host: contact,
  sequence: count,
  open: v.boolean(),
  joined: listOf(contact, limits.hosts.joins),
  waiting: listOf(idOf<'peer'>(), limits.hosts.joins),
});

export const signedRelayList = bytesUpTo(limits.hosts.listBytes, signatureBytes);

export function signRelayList(
  identity: PeerIdentity<'peer'>,
  fields: Omit<RelayList, 'signed'>,
): Uint8Array {
  const bytes = encode(fields);
  return concat(bytes, identity.sign('relay list', bytes));
}

/** Decodes without checking the signature, which only a list that is going to be used needs. */
export function decodeRelayList(signed: Uint8Array): RelayList | undefined {
  if (signed.length > limits.hosts.listBytes) return undefined;
  const fields = decode(body, signed.subarray(0, -signatureBytes));
  return fields && { ...fields, signed: signed.slice() };
}

export function isAuthenticList(primitives: Primitives, { host, signed }: RelayList): boolean {
  const [bytes, signature] = [
    signed.subarray(0, -signatureBytes),
    signed.subarray(-signatureBytes),
  ];
  return isSignedBy(primitives, host.id, 'relay list', bytes, signature);
}

// One side of a WebRTC connection. Peers exchange these few fields and never SDP itself, so a
// stranger's text reaches no SDP parser, and every candidate can be checked before it is used.
import * as v from 'valibot';
import { VoileError } from '../../../api/errors.js';
import { toHex } from '../crypto/bytes.js';
import { limits } from '../limits.js';
import { bytesOf, listOf, portNumber, validate } from './cbor.js';
import { parseIp } from './ip.js';

const iceText = (least: number): v.GenericSchema<string> =>
  v.pipe(v.string(), v.regex(/^[A-Za-z0-9+/]*$/), v.minLength(least), v.maxLength(128));

/** A browser hides its local address behind a random mDNS name. */
function isCandidateHost(host: string): boolean {
  if (/^[\da-f-]{36}\.local$/.test(host) || parseIp(host)?.join('.') === host) return true;
  return /^[\da-f]*:[\da-f:]+$/i.test(host) && !!parseIp(host);
}

const candidate = v.object({
  host: v.pipe(v.string(), v.maxLength(64), v.check(isCandidateHost)),
  port: portNumber,
});

export const description = v.object({
  user: iceText(4),
  password: iceText(22),
  /** The SHA-256 hash of its DTLS certificate. */
  hash: bytesOf(32),
  candidates: listOf(candidate, limits.webrtc.candidates),
});

export type Description = v.InferOutput<typeof description>;

/** `setup` says who starts DTLS: an offer leaves that open, and the `active` side does. */
export function toSdp(
  { user, password, hash, candidates }: Description,
  setup: 'actpass' | 'active' | 'passive',
): string {
  return [
    'v=0',
    'o=- 0 0 IN IP4 0.0.0.0',
    's=-',
    't=0 0',
    'a=group:BUNDLE 0',
    'm=application 9 UDP/DTLS/SCTP webrtc-datachannel',
    'c=IN IP4 0.0.0.0',
    'a=mid:0',
    `a=ice-ufrag:${user}`,
    `a=ice-pwd:${password}`,
    `a=fingerprint:sha-256 ${toHex(hash).toUpperCase().match(/../g)!.join(':')}`,
    `a=setup:${setup}`,
    'a=sctp-port:5000',
    `a=max-message-size:${limits.link.packetBytes + 1}`,
    ...toCandidates(candidates).map((line) => `a=${line}`),
    '',
  ].join('\r\n');
}

export function toCandidates(candidates: Description['candidates']): string[] {
  return candidates.map(
    ({ host, port }, index) =>
      `candidate:${index + 1} 1 udp ${2_000_000_000 - index} ${host} ${port} typ host`,
  );
}

/** Reads the SDP that this peer's own WebRTC stack made. */
export function fromSdp(sdp: string): Description {
  const field = (name: string): string | undefined =>
    new RegExp(`^a=${name}(\\S+)`, 'im').exec(sdp)?.[1];
  const found = [...sdp.matchAll(/^a=candidate:\S+ 1 udp \d+ (\S+) (\d+)/gim)].flatMap(
    ([, host, port]) => validate(candidate, { host, port: Number(port) }) ?? [],
  );
  const own = validate(description, {
    user: field('ice-ufrag:'),
    password: field('ice-pwd:'),
    hash: Uint8Array.from(field('fingerprint:sha-256 ')?.split(':') ?? [], (pair) =>
      parseInt(pair, 16),
    ),
    // The last ones are those that STUN found, which are the likeliest to work.
    candidates: found.slice(-limits.webrtc.candidates),
  });
  if (own) return own;
  throw new VoileError('unsupported', 'This WebRTC stack gave a description that Voile cannot use');
}

// The handshake of a link: Noise XX or its hybrid form, in which each side's static key is its peer ID and its payload
// is its dial info. The first message carries a fixed marker. A private network's key is part of
// the prologue, so the handshake fails without it.
import { VoileError } from '../../../api/errors.js';
import { compareBytes, concat, noBytes, utf8 } from '../../base/crypto/bytes.js';
import type { PeerIdentity } from '../../base/crypto/peer-identity.js';
import { idBytes, type PeerId } from '../../base/crypto/ids.js';
import { Handshake } from '../../base/crypto/noise.js';
import { exchangePublicKey } from '../../base/crypto/vld0.js';
import type { Pipe } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { decodeDialInfo, isAuthentic, isHybrid, type DialInfo } from '../../base/wire/dial-info.js';
import { refuse, secure } from './secure-pipe.js';

const mark = utf8('voile link');

export interface LinkHandshake<Result> {
  identity: PeerIdentity<'peer'>;
  info: DialInfo;
  initiator: boolean;
  networkKey: Uint8Array | undefined;
  /** The peer that must answer. We say who we are only after it has. */
  expected?: PeerId;
  /** The peer that was last met at this address. Without `expected`, its version picks the handshake. */
  likely?: PeerId;
  /** The newest version that a peer is known to speak. It may not fall back to version 1. */
  versionOf?(peer: PeerId): number | undefined;
  /** Called once the other side has proved who it is. Throw to end the handshake there. */
  recognised?(): void;
  established(pipe: Pipe, remote: DialInfo, roundTrip: number, version: number): Result;
}

export function greet<Result>(
  runtime: Runtime,
  pipe: Pipe,
  signal: AbortSignal,
  greeting: LinkHandshake<Result>,
): Promise<Result> {
  const { initiator, expected, likely } = greeting;
  const known = expected ?? likely;
  let isClassical = true;
  let remote: DialInfo;
  return secure(runtime, pipe, signal, {
    start(hybrid) {
      isClassical = !hybrid;
      return new Handshake(runtime.primitives, {
        pattern: hybrid ? 'XXhfs' : 'XX',
        initiator,
        prologue: concat(mark, greeting.networkKey ?? noBytes),
        random: (length) => runtime.random(length),
        localStatic: greeting.identity.exchangeKey,
      });
    },
    initiator,
    knownVersion: known && greeting.versionOf?.(known),
    payload: (step) => (step === 0 ? mark : greeting.info.signed),
    inspect(step, payload, handshake) {
      if (step === 0) {
        // Only the prefix is compared, since a later version may add to the marker.
        if (compareBytes(payload.subarray(0, mark.length), mark) !== 0) refuse(runtime);
        return;
      }
      remote = decodeDialInfo(payload) ?? refuse(runtime);
      if (expected && remote.id !== expected) {
        throw new VoileError('unreachable', `Another peer answers there, not ${expected}`);
      }
      const key = exchangePublicKey(idBytes(remote.id));
      if (!key || compareBytes(key, handshake.remoteStatic!) !== 0) refuse(runtime);
      if (!isAuthentic(runtime.primitives, remote)) refuse(runtime);
      // A relay that hid its version would be taken for an old hop, and so get headers.
      if (!isClassical && !isHybrid(remote.version)) refuse(runtime);
      const mustBeHybrid =
        isHybrid(runtime.versions[1]) && isHybrid(greeting.versionOf?.(remote.id));
      if (isClassical && mustBeHybrid) {
        throw new VoileError(
          'unreachable',
          `${remote.id} has offered the hybrid handshake before, and now does not. It must upgrade Voile`,
        );
      }
      greeting.recognised?.();
    },
    established: (secured, ...agreed) => greeting.established(secured, remote, ...agreed),
  });
}

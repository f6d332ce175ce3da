// The two ends of a circuit. They run Noise NK, or its hybrid form, so the sender knows whom it
// reached and stays unknown itself. Then comes a session whose packets are padded into cells.
import { VoileError } from '../../../api/errors.js';
import { noBytes, utf8 } from '../../base/crypto/bytes.js';
import { idBytes, type Id } from '../../base/crypto/ids.js';
import { Handshake, type HandshakeOptions } from '../../base/crypto/noise.js';
import { tagBytes, type ExchangeKey } from '../../base/crypto/primitives.js';
import { exchangePublicKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Pipe } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { CongestionWindow } from '../link/congestion-window.js';
import { refuse, secure } from '../link/secure-pipe.js';
import { Session, type SessionOptions } from '../link/session.js';
import type { Stream } from '../link/stream.js';
import {
  cellSize,
  decodeShape,
  encodeShape,
  largestCell,
  shiftOf,
  type CellShape,
} from './cells.js';

const { leastPacket } = limits.congestion.circuit;
const prologue = utf8('voile circuit');

export type CircuitOptions = Pick<SessionOptions, 'accept' | 'keepalive' | 'afterTraffic'>;

/** The far end of a circuit: the key that it must prove, and the version that it is known to speak. */
export interface FarEnd {
  key: Id;
  version: number | undefined;
  /** The error's message if it does not answer. */
  whenClosed: string;
}

export function startCircuit(
  runtime: Runtime,
  pipe: Pipe,
  { key, version, whenClosed }: FarEnd,
  shape: CellShape,
  options: CircuitOptions,
  signal: AbortSignal,
): Promise<Session> {
  const remoteStatic = exchangePublicKey(idBytes(key));
  if (!remoteStatic) {
    pipe.close();
    throw new VoileError('unreachable', `${key} is not a valid public key`);
  }
  const end = { keys: { initiator: true, remoteStatic }, shape, knownVersion: version, whenClosed };
  return establish(runtime, pipe, end, () => options, signal);
}

/** Without `shape`, the sender's first message tells it. */
export function acceptCircuit(
  runtime: Runtime,
  pipe: Pipe,
  localStatic: ExchangeKey,
  shape: CellShape | undefined,
  accept: (stream: Stream, session: Session, shift: number) => void,
  signal: AbortSignal,
): Promise<Session> {
  const end = { keys: { initiator: false, localStatic }, shape };
  return establish(
    runtime,
    pipe,
    end,
    (cells) => ({ accept: (stream, session) => accept(stream, session, cells.shift) }),
    signal,
  );
}

interface OwnEnd {
  keys: Pick<HandshakeOptions, 'initiator' | 'localStatic' | 'remoteStatic'>;
  shape: CellShape | undefined;
  knownVersion?: number;
  whenClosed?: string;
}

function establish(
  runtime: Runtime,
  pipe: Pipe,
  { keys, shape, knownVersion, whenClosed }: OwnEnd,
  optionsFor: (shape: CellShape) => CircuitOptions,
  signal: AbortSignal,
): Promise<Session> {
  const { initiator } = keys;
  const random = (length: number): Uint8Array => runtime.random(length);
  const cameByHeader = shape?.kind === 'header';
  return secure(runtime, pipe, signal, {
    start(hybrid) {
      // Only a header can bring a sender of version 1.
      if (!hybrid && !cameByHeader) refuse(runtime);
      const pattern = hybrid ? 'NKhfs' : 'NK';
      return new Handshake(runtime.primitives, { ...keys, pattern, prologue, random });
    },
    initiator,
    knownVersion: cameByHeader ? knownVersion : 2,
    // No request rides on the first message, which a hop could replay.
    payload: () => (initiator && !cameByHeader ? encodeShape(shape!) : noBytes),
    inspect(_step, payload, _handshake, length) {
      if (shape) return;
      shape = decodeShape(payload) ?? refuse(runtime);
      if (shape.shift !== shiftOf(length)) refuse(runtime);
    },
    paddedSize: (length) => cellSize(cameByHeader ? shape! : { ...shape!, kind: 'tunnel' }, length),
    whenClosed,
    established(secured, roundTrip, version) {
      const cells = shape!;
      const session = new Session(runtime, secured, {
        // Circuits that were opened together must not all be pinged at once, on a slow link.
        keepalive: initiator ? undefined : limits.session.keepalive * (1.2 + random(1)[0]! / 425),
        ...optionsFor(cells),
        initiator,
        roundTrip: initiator ? roundTrip : undefined,
        version,
        window: new CongestionWindow(runtime, limits.congestion.circuit),
        isCircuit: true,
        packetBytes: (bytes) => largestCell(cells, Math.max(bytes, leastPacket)) - tagBytes,
        paddedBytes: (length) => cellSize(cells, length + tagBytes) - tagBytes,
        idleTime: limits.onion.circuitIdleTime,
      });
      session.start();
      return session;
    },
  });
}

// The two ends of a circuit. They run Noise NK through the hops, so the sender knows whom it
// reached and stays unknown itself, and then a session whose packets are padded into cells.
import { VoileError } from '../../../api/errors.js';
import { utf8 } from '../../base/crypto/bytes.js';
import { idBytes, keyBytes, type Id } from '../../base/crypto/ids.js';
import { Handshake, handshakeOverhead, type HandshakeOptions } from '../../base/crypto/noise.js';
import { newPacket, tagBytes, type ExchangeKey } from '../../base/crypto/primitives.js';
import { exchangePublicKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { mapPipe } from '../link/pipes.js';
import { secure } from '../link/secure-pipe.js';
import { Session, type SessionOptions } from '../link/session.js';
import { versionBytes } from '../link/versions.js';
import type { Pipe } from '../../base/platform.js';
import type { Connector } from '../routing/connector.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { contactOf, hasRoom, inMesh, isRelay, type Contact } from '../../base/wire/dial-info.js';
import type { RouteBlob } from '../../base/wire/structures.js';
import { fillHeader, readBy, wrap, type Step } from './header.js';
import { makeLayer, unlayered } from './layer.js';

const { cellSizes, circuitIdleTime } = limits.onion;
const prologue = utf8('voile circuit');

/** Where a circuit goes after the sender's own hops: to a peer, or into a private route. */
export type Target = { peer: Contact } | { route: RouteBlob };

export interface CircuitPlan {
  hops: readonly Contact[];
  target: Target;
  keepalive?: number;
}

/** Opens a circuit through `hops` to `target`. `hop.ts` has what each hop does in answer. */
export async function openCircuit(
  runtime: Runtime,
  connector: Connector,
  plan: CircuitPlan,
  signal: AbortSignal,
): Promise<Session> {
  const { target, keepalive } = plan;
  const last = 'peer' in target ? target.peer : entryOf(target.route);
  const remoteStatic = staticKeyOf('peer' in target ? target.peer.id : target.route.key);

  // 1. Get a link to the first peer on the way: the guard, unless the sender has no hops of its own.
  const [guard] = plan.hops;
  const link = await (guard
    ? connector.guard(guard, signal)
    : connector.next(last, undefined, signal));
  if (!guard && 'route' in target && isRelay(link.info) && !hasRoom(link.info)) {
    // A route's entry that is full takes no circuits from newcomers, but does from other relays.
    const other = connector.relayWithRoom();
    if (other) {
      return openCircuit(runtime, connector, { ...plan, hops: [contactOf(other.info)] }, signal);
    }
  }

  // 2. Give each hop a secret and the next peer's name. The secret keys that hop's layer of encryption.
  // The one hop of a short path may be the next stop too, and then has nothing to forward.
  const hops = plan.hops.filter(({ id }, index) => id !== (plan.hops[index + 1] ?? last).id);
  const steps = hops.map((hop, index): Step => ({
    ...readBy(hop),
    kind: 'forward',
    secret: runtime.random(keyBytes),
    next: hops[index + 1] ?? last,
    delay: connector.covers,
  }));
  const layers = steps.map(({ secret }) => makeLayer(runtime.primitives, secret));

  // 3. Seal those steps into a header. It ends at the target peer, or goes on with the slots that
  // the receiver sealed into its private route.
  if ('peer' in target) {
    steps.push({ reader: last.id, kind: 'deliver', secret: runtime.random(keyBytes) });
  }
  const rest = fillHeader(runtime, 'route' in target ? target.route.slots : new Uint8Array());
  const header = wrap(runtime, steps, rest);

  // 4. Send the header. Each hop opens its slot, and joins this stream to one with the next peer.
  const stream = link.session.open('route', { header });
  const pipe = unlayered(stream, layers, 'sender');

  // 5. Run the end-to-end handshake through the hops, and start the session.
  const keys = { initiator: true, remoteStatic };
  return establish(runtime, pipe, signal, keys, { keepalive }, noAnswerFrom(target));
}

/**
 * The message for a circuit that did not open. Hops do not say where or why it broke, so this names
 * the usual causes.
 */
export function noAnswerFrom(target: Target): string {
  return 'peer' in target
    ? `The peer ${target.peer.id} does not answer, and may be offline. Try again later`
    : 'The route does not answer: its owner may be offline, or may have released it. Try again later, or ask for a new route';
}

export function acceptCircuit(
  runtime: Runtime,
  pipe: Pipe,
  localStatic: ExchangeKey,
  accept: SessionOptions['accept'],
  signal: AbortSignal,
): Promise<Session> {
  return establish(runtime, pipe, signal, { initiator: false, localStatic }, { accept });
}

export function isCell(message: Uint8Array): boolean {
  return (cellSizes as readonly number[]).includes(message.length);
}

function entryOf({ entry }: RouteBlob): Contact {
  return entry.addresses.length > 0 ? entry : { id: entry.id, addresses: [inMesh] };
}

function staticKeyOf(id: Id): Uint8Array {
  const key = exchangePublicKey(idBytes(id));
  if (key) return key;
  throw new VoileError('unreachable', `${id} is not a valid public key`);
}

function establish(
  runtime: Runtime,
  pipe: Pipe,
  signal: AbortSignal,
  keys: Pick<HandshakeOptions, 'initiator' | 'localStatic' | 'remoteStatic'>,
  options: Pick<SessionOptions, 'accept' | 'keepalive'>,
  whenClosed?: string,
): Promise<Session> {
  const { initiator } = keys;
  const random = (length: number): Uint8Array => runtime.random(length);
  const padding = new Uint8Array(cellSizes[0] - handshakeOverhead - versionBytes);
  return secure(runtime, pipe, signal, {
    handshake: new Handshake(runtime.primitives, { ...keys, pattern: 'NK', prologue, random }),
    initiator,
    // No request rides on the first message, which a hop could replay.
    payload: () => padding,
    parting: padding,
    whenClosed,
    established(secured, roundTrip) {
      const session = new Session(
        runtime,
        mapPipe(secured, pad, (packet) => packet),
        {
          ...options,
          initiator,
          roundTrip,
          packetBytes: cellSizes.at(-1)! - tagBytes,
          idleTime: circuitIdleTime,
        },
      );
      session.start();
      return session;
    },
  });
}

/**
 * Pads a packet to the next cell size. Zeros read as a padding frame, which the other end skips.
 */
function pad(packet: Uint8Array): Uint8Array {
  const size = cellSizes.find((cell) => cell - tagBytes >= packet.length)! - tagBytes;
  if (size === packet.length) return packet;
  const padded = newPacket(size);
  padded.set(packet);
  return padded;
}

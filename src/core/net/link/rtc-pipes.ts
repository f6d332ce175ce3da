// Pipes over WebRTC. Between two peers, an offer and an answer travel over a link that they have
// already. To a `udp://` address nothing travels beforehand: the caller makes up the answer from
// the address, and the listener learns its own ICE user name from the first packet. DTLS does not
// tell the listener who called. The link's own handshake does.
import { messageOf, VoileError } from '../../../api/errors.js';
import { limits } from '../../base/limits.js';
import type { Dialer, Pipe, Rtc, RtcConnection, RtcOptions } from '../../base/platform.js';
import { abortable } from '../../../common/abort.js';
import { certificateHashOf, endpointOf, isLoopback } from '../../base/wire/address.js';
import { fromSdp, toSdp } from '../../base/wire/rtc-description.js';
import { fromPart } from '../../../common/lazy-load.js';

/**
 * The listener's ICE user name and password are both this prefix followed by the caller's password.
 * So the listener learns that password, and the caller need not edit its own offer, which browsers
 * forbid.
 */
const mark = 'voile1/';

/** Runs `work` on a new connection, which is closed unless `work` succeeds in time. */
export async function withConnection<T>(
  rtc: Rtc,
  options: RtcOptions,
  signal: AbortSignal,
  work: (connection: RtcConnection) => Promise<T>,
): Promise<T> {
  const creating = rtc.create(options);
  try {
    return await abortable(work(await abortable(creating, signal)), signal);
  } catch (cause) {
    creating.then(
      (connection) => connection.close(),
      () => {},
    );
    if (cause instanceof VoileError) throw cause;
    throw new VoileError('unreachable', `WebRTC failed: ${messageOf(cause)}`, { cause });
  }
}

export function udpDialer(rtc: Rtc): Dialer {
  return {
    transport: rtc.udpTransport,
    schemes: ['udp:'],
    dialTime: limits.webrtc.dialTime,
    dial: async (address, signal) => (await fromPart('webrtc', dialOverUdp))(rtc, address, signal),
  };
}

function dialOverUdp(rtc: Rtc, address: string, signal: AbortSignal): Promise<Pipe> {
  const endpoint = endpointOf(address);
  const options = { stun: [], loopback: isLoopback(endpoint.host) ? endpoint.host : undefined };
  return withConnection(rtc, options, signal, async (connection) => {
    const name = mark + fromSdp(await connection.describe(undefined, 0)).password;
    const hash = certificateHashOf(address)!;
    const answer = { user: name, password: name, hash, candidates: [endpoint] };
    await connection.accept(toSdp(answer, 'passive'));
    return (await connection.opened()).pipe;
  });
}

/** Whether an ICE user name is one that a caller of a `udp://` address gives the listener. */
export function isListenerName(name: string): boolean {
  return name.startsWith(mark) && /^[A-Za-z0-9+/]{22,128}$/.test(name.slice(mark.length));
}

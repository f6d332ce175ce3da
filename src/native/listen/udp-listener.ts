// The UDP port at which a peer takes WebRTC connections with no signalling and no authority's
// certificate. A caller's first packet is a STUN request, from which the connection is made up.
import type { IceUdpMuxRequest } from 'node-datachannel';
import { limits } from '../../core/limits.js';
import { impliedOffer } from '../../core/link/rtc-pipes.js';
import type { Cancel, Pipe } from '../../core/platform.js';
import { toSdp } from '../../core/wire/description.js';
import { loadLibrary, NativeConnection } from '../rtc.js';
import type { OwnCertificate } from './own-certificate.js';

/** `host` is an IP address, and `port` is known to be free. Gives the function that stops it. */
export async function listenOnUdp(
  host: string,
  port: number,
  { cert, key }: OwnCertificate,
  accept: (pipe: Pipe, host: string | undefined) => void,
): Promise<Cancel> {
  const library = await loadLibrary();
  const bindAddress = host === '::' ? undefined : host;
  const listener = new library.IceUdpMuxListener(port, bindAddress);
  /** By this side's user name, oldest first. A caller repeats its first packet until answered. */
  const opening = new Map<string, NativeConnection>();
  let stopped = false;

  const answer = async ({ localUfrag, ufrag }: IceUdpMuxRequest): Promise<void> => {
    const offer = impliedOffer(localUfrag, ufrag);
    if (stopped || !offer || opening.has(localUfrag)) return;
    if (opening.size >= limits.webrtc.listenerHandshakes) return;
    const connection = new NativeConnection(library, {
      iceServers: [],
      bindAddress,
      portRangeBegin: port,
      portRangeEnd: port,
      enableIceUdpMux: true,
      certificatePemFile: cert,
      keyPemFile: key,
      disableFingerprintVerification: true,
    });
    opening.set(localUfrag, connection);
    const deadline = setTimeout(() => connection.close(), limits.webrtc.dialTime);
    try {
      connection.answer(toSdp(offer, 'active'), localUfrag);
      // The host of the first packet may be forged. This one has answered.
      const opened = await connection.opened();
      accept(opened.pipe, opened.host);
    } catch {
      connection.close();
    } finally {
      clearTimeout(deadline);
      opening.delete(localUfrag);
    }
  };
  // The library throws if it has run out of threads or memory, which costs only that caller.
  listener.onUnhandledStunRequest((request) => void answer(request).catch(() => {}));

  return () => {
    stopped = true;
    for (const connection of opening.values()) connection.close();
    listener.stop();
  };
}

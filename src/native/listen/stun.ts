// Answers STUN binding requests (RFC 8489): tells a caller the address that its packet came from.
import type { Socket } from 'node:dgram';
import ipaddr from 'ipaddr.js';
import { limits } from '../../core/limits.js';

const [bindingRequest, bindingSuccess, xorMappedAddress] = [0x0001, 0x0101, 0x0020];
const cookie = 0x2112a442;
const headerBytes = 20;

export function stunAnswer(request: Buffer, host: string, port: number): Buffer | undefined {
  const isRequest =
    request.length >= headerBytes &&
    request.readUInt16BE(0) === bindingRequest &&
    request.readUInt16BE(2) === request.length - headerBytes &&
    request.readUInt32BE(4) === cookie;
  if (!isRequest) return undefined;
  const address = ipaddr.process(host).toByteArray();
  // The cookie and the transaction's ID, which come back as they are and also mask the address.
  const mask = request.subarray(4, headerBytes);
  const answer = Buffer.alloc(headerBytes + 8 + address.length);
  answer.writeUInt16BE(bindingSuccess, 0);
  answer.writeUInt16BE(answer.length - headerBytes, 2);
  answer.set(mask, 4);
  answer.writeUInt16BE(xorMappedAddress, 20);
  answer.writeUInt16BE(4 + address.length, 22);
  answer.writeUInt16BE(address.length === 4 ? 1 : 2, 24);
  answer.writeUInt16BE(port ^ (cookie >>> 16), 26);
  answer.set(
    address.map((byte, index) => byte ^ mask[index]!),
    28,
  );
  return answer;
}

/** A source address can be forged, so the rate of answers is capped. */
export function serveStun(socket: Socket): void {
  let [second, answered] = [0, 0];
  socket.on('message', (request, { address, port }) => {
    const now = Math.floor(performance.now() / 1000);
    if (now !== second) [second, answered] = [now, 0];
    if (port === 0 || answered >= limits.webrtc.stunAnswersPerSecond) return;
    const answer = stunAnswer(request, address, port);
    if (!answer) return;
    answered++;
    // A send that fails is a lost packet, and the caller asks again.
    socket.send(answer, port, address, () => {});
  });
}

// The packets and chunks of SCTP (RFC 9260), as bytes.
export const chunkTypes = {
  data: 0,
  init: 1,
  initAck: 2,
  sack: 3,
  heartbeat: 4,
  heartbeatAck: 5,
  abort: 6,
  shutdown: 7,
  shutdownAck: 8,
  cookieEcho: 10,
  cookieAck: 11,
  shutdownComplete: 14,
  reconfig: 130,
};
export const dataFlags = { last: 1, first: 2, ackAtOnce: 8 };

const packetHeaderBytes = 12;
const chunkHeaderBytes = 4;
/** The port that both sides' descriptions name. */
const port = 5000;
/** The room for chunks. With SCTP's header, DTLS, UDP and IPv6, a packet stays within 1,280 bytes. */
export const packetRoom = 1180;
/** What a DATA chunk has between its header and its payload. */
export const dataHeadBytes = 12;
export const mostPayloadBytes = packetRoom - chunkHeaderBytes - dataHeadBytes;
/** The payload protocol of a data channel's binary messages (RFC 8831). */
export const binaryProtocol = 53;

export interface Chunk {
  type: number;
  flags: number;
  body: Buffer;
}

/** A chunk to send. Its body is `head` and then `payload`, which is not copied until then. */
export interface OutgoingChunk {
  type: number;
  flags?: number;
  head?: Uint8Array;
  payload?: Uint8Array;
}

/** The checksum is not read: DTLS has already checked every byte, and more strictly. */
export function readPacket(packet: Buffer): { tag: number; chunks: Chunk[] } | undefined {
  if (packet.length < packetHeaderBytes) return undefined;
  const chunks: Chunk[] = [];
  for (let at = packetHeaderBytes; at + chunkHeaderBytes <= packet.length;) {
    const length = packet.readUInt16BE(at + 2);
    if (length < chunkHeaderBytes || at + length > packet.length) return undefined;
    const body = packet.subarray(at + chunkHeaderBytes, at + length);
    chunks.push({ type: packet[at]!, flags: packet[at + 1]!, body });
    at += padded(length);
  }
  return { tag: packet.readUInt32BE(4), chunks };
}

/** Bundles chunks, in order, into as few packets as they fit in. */
export function writePackets(tag: number, chunks: readonly OutgoingChunk[]): Buffer[] {
  const packets: Buffer[] = [];
  for (let first = 0; first < chunks.length;) {
    let [end, size] = [first + 1, padded(lengthOf(chunks[first]!))];
    while (end < chunks.length && size + lengthOf(chunks[end]!) <= packetRoom) {
      size += padded(lengthOf(chunks[end++]!));
    }
    packets.push(writePacket(tag, chunks.slice(first, end), size));
    first = end;
  }
  return packets;
}

function writePacket(tag: number, chunks: OutgoingChunk[], size: number): Buffer {
  const packet = Buffer.allocUnsafe(packetHeaderBytes + size).fill(0);
  packet.writeUInt16BE(port, 0);
  packet.writeUInt16BE(port, 2);
  packet.writeUInt32BE(tag, 4);
  let at = packetHeaderBytes;
  for (const chunk of chunks) {
    const { type, flags = 0, head, payload } = chunk;
    packet[at] = type;
    packet[at + 1] = flags;
    packet.writeUInt16BE(lengthOf(chunk), at + 2);
    if (head) packet.set(head, at + chunkHeaderBytes);
    if (payload) packet.set(payload, at + chunkHeaderBytes + (head?.length ?? 0));
    at += padded(lengthOf(chunk));
  }
  packet.writeInt32LE(crc32c(packet), 8);
  return packet;
}

/** 32-bit big-endian words. Numbers that have outgrown 32 bits wrap around. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(value >>> 0, 4 * index));
  return bytes;
}

/** How far a sequence number is ahead of another, or behind it, given that they wrap around. */
export function distance(tsn: number, from: number): number {
  return (tsn - from) | 0;
}

function lengthOf({ head, payload }: OutgoingChunk): number {
  return chunkHeaderBytes + (head?.length ?? 0) + (payload?.length ?? 0);
}

function padded(length: number): number {
  return (length + 3) & ~3;
}

const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

function crc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) {
    crc = crcTable[(crc ^ bytes[at]!) & 0xff]! ^ (crc >>> 8);
  }
  return ~crc;
}

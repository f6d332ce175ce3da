// A packet of a link or circuit is a list of frames: a type (1 byte), 3 reserved bytes, a stream
// number and a value (4 bytes each, big-endian). The value of `part` and `last` is the length of
// the data after it. A header of whole words keeps cells aligned for the ciphers.
import { newPacket } from '../crypto/primitives.js';

export const frameHeaderBytes = 12;

export const frameTypes = {
  /** The rest of the packet is filler. */
  padding: 0,
  /** Opens a stream. The value is the credit that the opener gives. */
  open: 1,
  /** A piece of a message that goes on in a later frame. */
  part: 2,
  /** The last or only piece of a message. */
  last: 3,
  credit: 4,
  close: 5,
  ping: 6,
  pong: 7,
  /** Asks the other side to send at the steady rate of cover traffic, for as long as the link lasts. */
  cover: 8,
} as const;

export interface Frame {
  type: number;
  stream: number;
  value: number;
  data?: Uint8Array;
}

export function frameSize(frame: Frame): number {
  return frameHeaderBytes + (frame.data?.length ?? 0);
}

/** Encodes frames as one packet. Zeros fill it up to the length that `padded` gives, and read as a padding frame. */
export function encodeFrames(
  frames: readonly Frame[],
  padded?: (length: number) => number,
): Uint8Array {
  const length = frames.reduce((sum, frame) => sum + frameSize(frame), 0);
  const packet = newPacket(padded?.(length) ?? length);
  const view = new DataView(packet.buffer, packet.byteOffset, packet.length);
  let offset = 0;
  for (const frame of frames) {
    view.setUint8(offset, frame.type);
    view.setUint32(offset + 4, frame.stream);
    view.setUint32(offset + 8, frame.value);
    if (frame.data) packet.set(frame.data, offset + frameHeaderBytes);
    offset += frameSize(frame);
  }
  return packet;
}

/** Gives `undefined` for a malformed packet. The data of each frame is a view of the packet. */
export function decodeFrames(packet: Uint8Array): Frame[] | undefined {
  const view = new DataView(packet.buffer, packet.byteOffset, packet.length);
  const frames: Frame[] = [];
  let offset = 0;
  while (offset < packet.length && packet[offset] !== frameTypes.padding) {
    const type = packet[offset]!;
    if (type > frameTypes.cover || offset + frameHeaderBytes > packet.length) return undefined;
    const frame: Frame = {
      type,
      stream: view.getUint32(offset + 4),
      value: view.getUint32(offset + 8),
    };
    offset += frameHeaderBytes;
    if (type === frameTypes.part || type === frameTypes.last) {
      if (offset + frame.value > packet.length) return undefined;
      frame.data = packet.subarray(offset, offset + frame.value);
      offset += frame.value;
    }
    frames.push(frame);
  }
  return frames;
}

import type { Writable } from 'node:stream';

/** From this size on, a message seldom comes alone. */
export const longMessageBytes = 8192;

/** Holds a socket's writes back until the end of this tick, so that they share a system call. */
export function corkForTick(socket: Writable): void {
  if (socket.writableCorked) return;
  socket.cork();
  process.nextTick(() => socket.uncork());
}

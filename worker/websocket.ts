// WebSocket pipes in a browser.
import { abortError } from '../src/api/errors.js';
import { discard } from '../src/core/crypto/memory.js';
import { limits } from '../src/core/limits.js';
import { PipeInbox } from '../src/core/link/pipes.js';
import type { Dialer, Pipe } from '../src/core/platform.js';
import { onAbort } from '../src/common/abort.js';
import { endpointOf, isLoopback } from '../src/core/wire/address.js';

/** A browser's WebSocket has no event for an emptied queue, so a full one is polled. */
const pollInterval = 4;

function pipeOf(socket: WebSocket): Pipe {
  const inbox = new PipeInbox();
  const isWritable = (): boolean => socket.bufferedAmount < limits.link.queueBytes;
  let polling = false;
  const poll = (): void => {
    polling = inbox.open && !isWritable();
    if (polling) setTimeout(poll, pollInterval);
    else inbox.drain();
  };
  socket.addEventListener('message', ({ data }: MessageEvent<unknown>) => {
    if (data instanceof ArrayBuffer && data.byteLength <= limits.link.packetBytes) {
      return inbox.message(new Uint8Array(data));
    }
    socket.close();
    inbox.end();
  });
  socket.addEventListener('close', () => inbox.end());
  return {
    get writable() {
      return isWritable();
    },
    send(message) {
      if (socket.readyState !== WebSocket.OPEN) return;
      socket.send(message as Uint8Array<ArrayBuffer>);
      discard(message);
      if (!polling && !isWritable()) poll();
    },
    listen: (events) => inbox.listen(events),
    close() {
      inbox.close();
      socket.close();
    },
  };
}

export const webSocketDialer: Dialer = {
  transport: 'websocket',
  schemes: ['ws:', 'wss:'],
  refuses(address) {
    const onLoopback = isLoopback(endpointOf(address).host);
    if (!origin.startsWith('https:') || address.startsWith('wss:') || onLoopback) {
      return undefined;
    }
    return `a page on HTTPS cannot open ${address}. It can use a relay's udp:// or wss:// address, or a ws:// address on localhost`;
  },
  dial: (address, signal) =>
    new Promise((resolve, reject) => {
      const socket = new WebSocket(address);
      socket.binaryType = 'arraybuffer';
      const release = onAbort(signal, () => {
        reject(abortError(signal));
        socket.close();
      });
      // Browsers hide the reason from pages.
      socket.addEventListener('close', () => reject(new Error('the connection failed')));
      socket.addEventListener('open', () => {
        release();
        resolve(pipeOf(socket));
      });
    }),
};

// Runs a Noise handshake over a pipe, and gives the encrypted pipe that results.
import { abortError, VoileError } from '../../api/errors.js';
import type { Ciphers, Handshake } from '../crypto/noise.js';
import type { Pipe } from '../platform.js';
import { onAbort } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import { mapPipe } from './pipes.js';

export interface SecureOptions<Result> {
  handshake: Handshake;
  initiator: boolean;
  /** The payload of the message with this number, counted from 0. */
  payload(step: number): Uint8Array;
  /** Looks at a received payload, and throws to refuse it. */
  inspect?(step: number, payload: Uint8Array): void;
  /**
   * Takes over the pipe. It is called in the turn in which the handshake ends, since the next
   * message may be right behind the last one.
   */
  established(pipe: Pipe, roundTrip: number): Result;
}

export function secure<Result>(
  runtime: Runtime,
  pipe: Pipe,
  signal: AbortSignal,
  options: SecureOptions<Result>,
): Promise<Result> {
  const { handshake } = options;
  return new Promise((resolve, reject) => {
    let step = 0;
    let sentAt: number | undefined;
    const fail = (error: Error): void => {
      pipe.close();
      reject(error);
    };
    const release = onAbort(signal, () => fail(abortError(signal)));
    const guarded = (action: () => void): void => {
      try {
        action();
      } catch (error) {
        release();
        fail(error as Error);
      }
    };
    const write = (): void => {
      pipe.send(handshake.write(options.payload(step++)) ?? refuse(runtime));
      sentAt = runtime.now();
    };
    const read = (message: Uint8Array): void => {
      const roundTrip = sentAt === undefined ? 0 : runtime.now() - sentAt;
      const payload = handshake.read(message) ?? refuse(runtime);
      options.inspect?.(step, payload);
      step++;
      if (!handshake.done) write();
      if (!handshake.done) return;
      release();
      resolve(options.established(encrypted(runtime, pipe, handshake.split()), roundTrip));
    };
    if (signal.aborted) return;
    guarded(() => {
      if (options.initiator) write();
      pipe.listen({
        message: (message) => guarded(() => read(message)),
        drain() {},
        close() {
          release();
          reject(new VoileError('unreachable', 'The connection closed during its handshake'));
        },
      });
    });
  });
}

export function refuse(runtime: Runtime): never {
  runtime.dropped++;
  throw new VoileError(
    'unreachable',
    'The other side does not speak this version of Voile, or has another network key',
  );
}

function encrypted(runtime: Runtime, pipe: Pipe, { send, receive }: Ciphers): Pipe {
  return mapPipe(
    pipe,
    (message) => send.encrypt(message, undefined, true),
    (message) => {
      const plain = receive.decrypt(message, undefined, true);
      if (!plain) runtime.dropped++;
      return plain;
    },
  );
}

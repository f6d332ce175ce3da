// Runs a Noise handshake over a pipe, and gives the encrypted pipe that results.
//
// Version 1 of the protocol has the classical handshake, and every later one the hybrid. An
// initiator that does not know the other side's version starts with the classical one. If its first
// two messages show that both sides speak a later version, both drop it and start the hybrid one on
// the same pipe. So no two such peers ever finish a classical handshake.
import { abortError, VoileError } from '../../../api/errors.js';
import { concat, noBytes } from '../../base/crypto/bytes.js';
import { kemSizes } from '../../base/crypto/kem.js';
import type { Ciphers, Handshake } from '../../base/crypto/noise.js';
import type { Pipe } from '../../base/platform.js';
import { onAbort } from '../../../common/abort.js';
import { awaited, run, type Eventually, type Steps } from '../../../common/eventually.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { isHybrid } from '../../base/wire/dial-info.js';
import { mapPipe } from './pipes.js';
import { sharedVersion, versionBytes, versionsDiffer } from './versions.js';

export interface SecureOptions<Result> {
  start(hybrid: boolean): Handshake;
  initiator: boolean;
  /** The newest version that the other side is known to speak. An initiator then accepts no less. */
  knownVersion?: number;
  /**
   * The payload of the message with this number, counted from 0. In the first two messages, the
   * version bytes are put before it.
   */
  payload(step: number): Uint8Array;
  /** The length to which a message is filled up, with zeros at the end of its payload. */
  paddedSize?(length: number): number;
  /** Looks at a received payload and the length of its message, and throws to refuse it. */
  inspect?(step: number, payload: Uint8Array, handshake: Handshake, length: number): void;
  /**
   * Takes over the encrypted pipe. Called synchronously when the handshake ends, since the next
   * message may be right behind the last one.
   */
  established(pipe: Pipe, roundTrip: number, version: number): Result;
  /** The error's message if the pipe closes before the handshake is done. */
  whenClosed?: string;
}

export function secure<Result>(
  runtime: Runtime,
  pipe: Pipe,
  signal: AbortSignal,
  options: SecureOptions<Result>,
): Promise<Result> {
  const { initiator, whenClosed = 'It closed the connection without an answer' } = options;
  const speaksHybrid = isHybrid(runtime.versions[1]);
  return new Promise((resolve, reject) => {
    let handshake: Handshake | undefined;
    let hybrid = false;
    let step = 0;
    let sentAt: number | undefined;
    let version: number | undefined;
    let failure: Error | undefined;
    /** While the KEM is at work: the messages that have come meanwhile. */
    let early: Uint8Array[] | undefined;
    const fail = (error: Error): void => {
      failure ??= error;
      release();
      pipe.close();
      reject(error);
    };
    const guarded = (steps: Steps<unknown>): void => {
      try {
        const waiting = run(steps);
        if (waiting instanceof Promise) waiting.catch(fail);
      } catch (error) {
        fail(error as Error);
      }
    };
    function* resultOf(work: Eventually<Uint8Array | undefined>): Steps<Uint8Array> {
      if (work instanceof Promise) early ??= [];
      const result = yield* awaited(work);
      if (failure) throw failure;
      return result ?? refuse(runtime);
    }
    function* begin(asHybrid: boolean): Steps<Handshake> {
      [hybrid, step] = [asHybrid, 0];
      handshake = options.start(hybrid);
      if (initiator) yield* write(handshake);
      return handshake;
    }
    function* write(current: Handshake, body = options.payload(step)): Steps<void> {
      const payload = step++ < 2 ? concat(Uint8Array.from(runtime.versions), body) : body;
      const length = current.nextOverhead + payload.length;
      const padding = new Uint8Array((options.paddedSize?.(length) ?? length) - length);
      const message = yield* resultOf(current.write(concat(payload, padding)));
      // Until the last message, the other side must wait for this one.
      if (!current.done && early?.length) refuse(runtime);
      if (!current.done) early = undefined;
      pipe.send(message);
      sentAt = runtime.now();
    }
    function* read(message: Uint8Array): Steps<void> {
      if (early) {
        if (early.push(message) > limits.session.earlyMessages) refuse(runtime);
        return;
      }
      if (step > 0 && version === undefined && !initiator) refuse(runtime);
      // Only a hybrid first message is long enough to hold a key of the KEM.
      const current =
        handshake ??
        (yield* begin(hybrid || (speaksHybrid && message.length > kemSizes.publicKey)));
      const roundTrip = sentAt === undefined ? 0 : runtime.now() - sentAt;
      const { length } = message;
      const payload = yield* resultOf(current.read(message));
      const hasVersions = step < 2;
      if (hasVersions) version = sharedVersion(runtime.versions, payload);
      const isRightHandshake = version !== undefined && isHybrid(version) === hybrid;
      // The first message is always inspected, or any junk would get an answer.
      if (isRightHandshake || step === 0) {
        options.inspect?.(step, payload.subarray(hasVersions ? versionBytes : 0), current, length);
      }
      step++;
      if (!isRightHandshake) return yield* giveUp(current, payload);
      if (!current.done) yield* write(current);
      if (!current.done) return;
      release();
      const secured = encrypted(runtime, pipe, current.split(), early);
      resolve(options.established(secured, roundTrip, version!));
    }
    /** Ends a handshake that does not fit the version that the two sides share, if they share any. */
    function* giveUp(current: Handshake, payload: Uint8Array): Steps<void> {
      if (initiator && version === undefined) throw versionsDiffer(runtime.versions, payload);
      if (hybrid && version !== undefined) refuse(runtime);
      if (initiator) {
        yield* begin(true);
        return;
      }
      // Closing is left to the other side. If this side closed, the answer might never be sent.
      yield* write(current, noBytes);
      [handshake, hybrid, early] = [undefined, true, undefined];
    }
    let release = (): void => {};
    release = onAbort(signal, () => fail(abortError(signal)));
    if (signal.aborted) return;
    if (initiator) guarded(begin(speaksHybrid && isHybrid(options.knownVersion)));
    if (failure) return;
    pipe.listen({
      message: (message) => guarded(read(message)),
      drain() {},
      close() {
        release();
        reject((failure ??= new VoileError('unreachable', whenClosed)));
      },
    });
  });
}

export function refuse(runtime: Runtime): never {
  runtime.dropped++;
  throw new VoileError(
    'unreachable',
    'The other side does not speak the protocol of Voile, or has another network key',
  );
}

function encrypted(
  runtime: Runtime,
  pipe: Pipe,
  { send, receive }: Ciphers,
  early?: Uint8Array[],
): Pipe {
  return mapPipe(
    pipe,
    (message) => send.encrypt(message, undefined, true),
    (message) => {
      const plain = receive.decrypt(message, undefined, true);
      if (!plain) runtime.dropped++;
      return plain;
    },
    early,
  );
}

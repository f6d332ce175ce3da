// Starts one worker, and watches over it until `life` is aborted, which ends it.
import { expose, wrap, type Remote } from 'comlink';
import { interrupted, messageOf, VoileError } from '../../api/errors.js';
import { loadTime, workerPings } from '../../api/limits.js';
import type { PeerOptions } from '../../api/peer.js';
import { onAbort, type Scope } from '../../common/abort.js';
import { answerOf, onFreed, type PageApi, type Start, type WorkerApi } from './boundary.js';
import { RtcBridge } from './rtc-bridge.js';
import { partUrls, startWorker } from './start-worker.js';

export interface Opening extends Pick<Start, 'options' | 'resumeState'> {
  choice: PeerOptions['worker'];
  api: Omit<PageApi, 'rtc'>;
  /**
   * Whether another worker can replace this one. If not, its death is final, and a hang is waited
   * out.
   */
  canRestart: boolean;
}

const advice =
  'Allow it under worker-src in the Content-Security-Policy; or serve voile/dist/browser whole, and pass its worker.js as the `worker` option';

function failure(why: string, cause?: unknown): VoileError {
  return new VoileError('worker-failed', `Voile's worker ${why}`, { cause });
}

export async function openWorker(
  { choice, api, canRestart, ...start }: Opening,
  life: Scope,
): Promise<Remote<WorkerApi>> {
  const { signal } = life;
  let worker: Worker;
  try {
    worker = startWorker(choice);
  } catch (cause) {
    if (cause instanceof VoileError) throw cause;
    throw failure(`did not start: ${messageOf(cause)}. ${advice}`, cause);
  }
  onAbort(signal, () => worker.terminate());
  const remote = wrap<WorkerApi>(worker);
  expose({ ...api, rtc: new RtcBridge(remote, signal) } satisfies PageApi, worker);

  const onError = ({ message }: ErrorEvent): void =>
    life.abort(failure(`did not start: ${message || 'worker.js could not be loaded'}. ${advice}`));
  worker.addEventListener('error', onError);
  const timer = setTimeout(() => life.abort(failure(`gave no answer. ${advice}`)), loadTime);
  try {
    const hasWebRtc = typeof RTCPeerConnection === 'function';
    const lock = await answerOf(remote.open({ ...start, hasWebRtc, parts: partUrls() }), signal);
    // A worker that ends fires no event, but the browser frees its locks.
    const died = (): void => life.abort(canRestart ? interrupted() : failure('has ended'));
    if (lock) onFreed(lock, signal, died);
    if (canRestart) watchForHang(remote, life);
    return remote;
  } finally {
    clearTimeout(timer);
    worker.removeEventListener('error', onError);
  }
}

/**
 * Ends a worker that leaves several pings unanswered. Pings are counted rather than time, since the
 * page may have slept.
 */
function watchForHang(remote: Remote<WorkerApi>, life: Scope): void {
  let unanswered = 0;
  const timer = setInterval(() => {
    if (unanswered++ === workerPings.silences) life.abort(interrupted());
    else void remote.ping().then(() => (unanswered = 0));
  }, workerPings.interval);
  onAbort(life.signal, () => clearInterval(timer));
}

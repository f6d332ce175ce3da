// Files on their way in or out. They go on when the person leaves the screen.
import type { JSX } from 'preact';
import type { Progress } from 'voile';
import { Icon } from '../parts/icon.js';
import { Problem } from '../parts/states.js';
import { SharedState, useShared } from '../shared-state.js';
import { explainForFile, formatDuration, formatSize, shownName } from '../words.js';

interface Transfer {
  /** Which part of the app shows it. */
  group: string;
  title: string;
  control: AbortController;
  progress?: Progress;
  /** In bytes each second, over the last few. */
  rate?: number;
  problem?: string;
}

const [showInterval, rateSamples] = [250, 20];
const transfers = new SharedState<Transfer[]>([]);

addEventListener('beforeunload', (event) => {
  if (transfers.value.some(({ problem }) => !problem)) event.preventDefault();
});

function drop(transfer: Transfer): void {
  transfers.set(transfers.value.filter((other) => other !== transfer));
}

/** A failure shows in its place, so the result never fails. */
export async function startTransfer(
  group: string,
  title: string,
  work: (options: {
    signal: AbortSignal;
    onProgress: (progress: Progress) => void;
  }) => Promise<void>,
): Promise<void> {
  const transfer: Transfer = { group, title: shownName(title, ''), control: new AbortController() };
  const { signal } = transfer.control;
  const show = (change: Partial<Transfer>): void => {
    Object.assign(transfer, change);
    transfers.set([...transfers.value]);
  };
  const samples: { time: number; bytes: number }[] = [];
  const onProgress = (progress: Progress): void => {
    const [time, { bytes, total }] = [performance.now(), progress];
    if (time - (samples.at(-1)?.time ?? -Infinity) < showInterval && bytes !== total) return;
    const [oldest] = samples;
    if (samples.push({ time, bytes }) > rateSamples) samples.shift();
    show({ progress, rate: oldest && (1000 * (bytes - oldest.bytes)) / (time - oldest.time) });
  };
  transfers.set([...transfers.value, transfer]);
  try {
    await work({ signal, onProgress });
    drop(transfer);
  } catch (error) {
    if (!signal.aborted) show({ problem: `${transfer.title} failed. ${explainForFile(error)}` });
  }
}

export function useTransfers(group: string): Transfer[] {
  return useShared(transfers).filter((transfer) => transfer.group === group);
}

function describe({ progress, rate }: Transfer): string {
  if (!progress) return 'Starting…';
  const { bytes, total } = progress;
  if (bytes === total) return 'Finishing…';
  const parts = [formatSize(bytes) + (total ? ` of ${formatSize(total)}` : '')];
  if (rate) parts.push(`${formatSize(rate)}/s`);
  if (rate && total) parts.push(`${formatDuration((total - bytes) / rate)} left`);
  return parts.join(' · ');
}

export function Transfers({ of }: { of: string }): JSX.Element {
  const shown = useTransfers(of).map((transfer, at) => {
    const { title, progress, problem, control } = transfer;
    const cancel = (): void => {
      control.abort();
      drop(transfer);
    };
    return (
      <div key={at} class="row transfer">
        {problem ? (
          <Problem text={problem} />
        ) : (
          <div class="lines">
            <bdi class="name">{title}</bdi>
            <progress
              aria-label={title}
              value={progress?.total ? progress.bytes / progress.total : undefined}
            />
            <span class="hint">{describe(transfer)}</span>
          </div>
        )}
        <button
          type="button"
          class="plain round"
          aria-label={problem ? 'Dismiss' : 'Cancel'}
          onClick={cancel}
        >
          <Icon name="close" />
        </button>
      </div>
    );
  });
  return <>{shown}</>;
}

// What the commands need from the terminal and the process.
import { VoileError } from '../../api/errors.js';
import type { Progress } from '../../api/peer.js';
import { onAbort } from '../../core/runtime/abort.js';

export interface PeerFlags {
  data?: string;
  bootstrap?: string[];
  direct?: boolean;
  networkKey?: string;
  proxy?: string;
  listen?: number | true;
}

/** Text from other people must not move the cursor, or reorder what is shown. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\uFFFD');
}

/** Fires at Ctrl-C or a request to end. A second Ctrl-C ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.once(name, () => controller.abort(new VoileError('aborted', 'Interrupted')));
  }
  return controller.signal;
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => onAbort(signal, resolve));
}

export function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

/** One line that rewrites itself, on a terminal only. */
export function showProgress({ bytes, total }: Progress): void {
  if (!process.stderr.isTTY) return;
  const line =
    total === undefined ? megabytes(bytes) : `${megabytes(bytes)} of ${megabytes(total)}`;
  process.stderr.write(`\r\x1b[K${line}`);
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}

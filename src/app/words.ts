// Turns sizes and errors into words for people.
import { VoileError } from 'voile';

export function formatSize(bytes: number): string {
  if (bytes < 1000) return `${bytes} ${bytes === 1 ? 'byte' : 'bytes'}`;
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(1)} ${['kB', 'MB', 'GB', 'TB'][power - 1]}`;
}

/** Without the characters that could make "gpj.exe" read as "exe.jpg". */
export function shownName(name: string | undefined, fallback: string): string {
  return name?.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '') || fallback;
}

const explanations: Partial<Record<VoileError['code'], string>> = {
  'not-found': 'Nobody is offering this file right now. Whoever shared it must have Voile open.',
  unreachable: 'The network cannot be reached. Try again once Voile is connected.',
  'too-few-peers': 'There are too few relays to hide who you are, so nothing was sent.',

  'worker-failed': 'Voile has stopped. Reload the page.',
};

export function explain(error: unknown): string {
  const known = error instanceof VoileError && explanations[error.code];
  return known || `${error instanceof Error ? error.message : String(error)}.`;
}

// Names, sizes and times as the commands and the gateway show them.

/** Text from other people must not move the cursor, or reorder what is shown. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\uFFFD');
}

export function formatSize(bytes: number): string {
  if (bytes < 1000) return `${Math.round(bytes)} B`;
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(1)} ${['kB', 'MB', 'GB', 'TB'][power - 1]}`;
}

export function formatTime(time: Date): string {
  return `${time.toISOString().slice(0, -8).replace('T', ' ')} UTC`;
}

/** A term of so many milliseconds, in whole days if it has more than one. */
export function formatTerm(term: number): string {
  const hours = Math.round(term / 3_600_000);
  return hours < 48 ? `${hours} h` : `${Math.floor(hours / 24)} days`;
}

// Turns sizes, times, names and errors into words for people.
import type { UserId } from 'voile';

export { explain, explainForFile, explainMessage } from './explanations.js';

export function formatSize(bytes: number): string {
  if (bytes < 1000) return counted(Math.round(bytes), 'byte');
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(1)} ${['kB', 'MB', 'GB', 'TB'][power - 1]}`;
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

const dayFormat = new Intl.DateTimeFormat(undefined, { day: 'numeric', month: 'short' });
const yearFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });
const fullFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export function formatMoment(time: Date): string {
  return fullFormat.format(time);
}

export function formatAge(time: Date, now: number): string {
  const minutes = Math.floor((now - time.getTime()) / 60_000);
  if (minutes < 1) return 'now';
  if (minutes < 24 * 60) return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h`;
  return (time.getFullYear() === new Date(now).getFullYear() ? dayFormat : yearFormat).format(time);
}

/** Without the characters that could make "gpj.exe" read as "exe.jpg". */
export function shownName(name: string | undefined, fallback: string): string {
  return name?.replace(/[\p{Cc}\p{Bidi_Control}]/gu, '').trim() || fallback;
}

/** 132 bits of the user's key, which tell two users of one name apart. Nobody can make a key to match. */
export function tagOf(user: UserId): string {
  return user.slice(5, 27);
}

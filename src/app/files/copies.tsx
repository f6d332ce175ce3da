// Says how many relays hold a file, and what that means for its link.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Replica } from 'voile';
import type { SharedFile } from 'voile/social';
import { useDevice } from '../context.js';
import { useLoad } from '../hooks.js';
import { Icon } from '../parts/icon.js';
import { counted, formatMoment } from '../words.js';
import { warnUntilCopied, isAwaitingCopy, useCopyCount } from './copy-counts.js';

/** How many copies `social.files` has made of a file, unless it is told otherwise. */
export const usualCopies = 2;
/** Timers stand still while a device sleeps, so the clock is read at least this often. */
const longestWait = 60_000;

/** A few words, for a line in a list. */
export function Copies(file: SharedFile): JSX.Element {
  return useHasPassed(file.expires) ? <>Link expired</> : <Count {...file} />;
}

function Count({ link, replicas, problem, expires }: SharedFile): JSX.Element {
  const count = useCopyCount(link, replicas);
  if (count === 'counting') return <>Counting…</>;
  if (count === 'unknown' && !isAwaitingCopy(link)) return <>Copies unknown</>;
  if (count === 'unknown' || count.length === 0) {
    return <span class="caution">{problem ? 'No relay took a copy' : 'No copy yet'}</span>;
  }
  const copies = counted(count.length, 'copy', 'copies');
  return <>{expires ? `${copies} until ${firstEnd(count)}` : copies}</>;
}

/** When the first of the copies goes. Relays may promise less than was chosen. */
function firstEnd(replicas: Replica[]): string {
  return formatMoment(new Date(Math.min(...replicas.map(({ until }) => until.getTime()))));
}

function useHasPassed(time: Date | undefined): boolean {
  const [, setNow] = useState(0);
  const left = (time?.getTime() ?? Infinity) - Date.now();
  useEffect(() => {
    if (left <= 0 || left === Infinity) return undefined;
    const timer = setTimeout(() => setNow(Date.now()), Math.min(left, longestWait));
    return () => clearTimeout(timer);
  });
  return left <= 0;
}

/** A sentence, and a warning while the link works only as long as this device is online. */
export function Availability({ link }: { link: string }): JSX.Element {
  const { peer } = useDevice();
  const { value: own, isLoading } = useLoad(
    async () => (await peer.files.kept()).find((kept) => kept.link === link && kept.pinned),
    [link],
  );
  const hasExpired = useHasPassed(own?.expires);
  const isOwn = isLoading ? undefined : !!own && !hasExpired;
  const count = useCopyCount(link, isOwn ? usualCopies : 0);
  const hasNone = Array.isArray(count) ? count.length === 0 : isAwaitingCopy(link);
  const isOnlyHere = hasNone && (isOwn ?? isAwaitingCopy(link));
  useEffect(() => {
    if (isOnlyHere) warnUntilCopied(peer, link);
  }, [isOnlyHere, link]);
  const describe = (): string => {
    if (isOnlyHere) {
      return 'Keep Voile open. No relay has a copy yet, so the link works only while this device is online.';
    }
    if (count === 'counting') return 'Counting its copies…';
    if (count === 'unknown') return 'Its copies cannot be counted now.';
    if (hasNone && hasExpired) return 'This link has expired. The file is still on this device.';
    if (hasNone) return 'No relay has a copy, so it opens only while someone who has it is online.';
    return `${counted(count.length, 'copy', 'copies')} on relays until ${firstEnd(count)}.`;
  };
  return (
    <p class={isOnlyHere ? 'fact caution' : 'fact'} role="status">
      <Icon name={isOnlyHere ? 'warning' : 'network'} />
      {describe()}
    </p>
  );
}

// How many relays hold a file, and until when.
import type { JSX } from 'preact';
import { Semaphore } from '../../common/semaphore.js';
import { useDevice } from '../context.js';
import { useInterval, useLoad } from '../hooks.js';
import { counted, formatMoment } from '../words.js';

const turns = new Semaphore(3, 1000);

/** `wanted` copies are being made, so it looks again soon while there are fewer. */
export function Copies({ link, wanted = 0 }: { link: string; wanted?: number }): JSX.Element {
  const { files } = useDevice().peer;
  const {
    value: held,
    error,
    reload,
  } = useLoad((signal) => turns.run(() => files.replicas(link, { signal }), signal), [link]);
  useInterval(reload, (held?.length ?? 0) < wanted ? 4000 : 300_000);
  if (!held) return <>{error ? 'Its copies cannot be counted now' : 'Counting its copies…'}</>;
  if (held.length === 0) return <>No copy on a relay{wanted > 0 && ' yet: keep Voile open'}</>;
  const until = new Date(Math.min(...held.map((replica) => replica.until.getTime())));
  return (
    <>
      {counted(held.length, 'copy', 'copies')} on relays until {formatMoment(until)}
    </>
  );
}

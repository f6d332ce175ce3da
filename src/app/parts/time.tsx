import type { JSX } from 'preact';
import { SharedState, useShared } from '../shared-state.js';
import { formatAge, formatMoment } from '../words.js';

const minute = new SharedState(0);
setInterval(() => minute.set(minute.value + 1), 60_000);

export function Age({ of }: { of: Date }): JSX.Element {
  useShared(minute);
  return (
    <time dateTime={of.toISOString()} title={formatMoment(of)}>
      {formatAge(of, Date.now())}
    </time>
  );
}

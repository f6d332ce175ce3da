import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Problem } from './fields.js';
import type { Library } from './library.js';
import type { Context } from './start-up.js';
import { explain, formatSize, shownName } from './words.js';

const mostShown = 50;

export function DeviceFiles({ peer, library }: Context & { library: Library }): JSX.Element {
  const [problem, setProblem] = useState<string>();
  const { usage, kept, refresh } = library;
  const cached = kept.filter(({ pinned, link }) => !pinned && link);

  function act(work: Promise<unknown>): void {
    setProblem(undefined);
    void work.catch((error: unknown) => setProblem(explain(error))).finally(refresh);
  }

  return (
    <section>
      <h2>On this device</h2>
      {usage && (
        <p class="quiet">
          {formatSize(usage.bytes)} used{usage.quota < Infinity && ` of ${formatSize(usage.quota)}`}
          . What you have received is passed on to others who have its link, until its room is
          needed.
        </p>
      )}
      {cached.slice(0, mostShown).map(({ id, link, name, kind, bytes, complete }) => (
        <div class="row line" key={id}>
          <p>
            {shownName(name, kind)}{' '}
            <span class="quiet">
              {formatSize(bytes)}
              {!complete && ', in part'}
            </span>
          </p>
          <button type="button" onClick={() => act(peer.files.pin(link!))}>
            Keep
          </button>
          <button type="button" onClick={() => act(peer.files.remove(id))}>
            Remove
          </button>
        </div>
      ))}
      {usage && usage.bytes > usage.pinnedBytes && (
        <button type="button" onClick={() => act(peer.files.collect())}>
          Clear what was received
        </button>
      )}
      <Problem text={problem} />
    </section>
  );
}

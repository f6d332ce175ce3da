import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { FileInfo, FolderPage } from 'voile';
import { Arrival, type Opened } from './arrival.js';
import { Problem } from './fields.js';
import { explain, formatSize, shownName } from './words.js';

/** Walks through a folder, and fetches only what is chosen. */
export function FolderView(opened: Opened): JSX.Element {
  const { files, link, password } = opened;
  const [{ trail, after }, setPlace] = useState<{ trail: FileInfo[]; after?: string }>({
    trail: [opened.info],
  });
  const [page, setPage] = useState<FolderPage>({ entries: [] });
  const [chosen, setChosen] = useState<FileInfo>();
  const [problem, setProblem] = useState<string>();
  const folder = trail.at(-1)!;

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    setProblem(undefined);
    if (after === undefined) setPage({ entries: [] });
    files.list(link, { path: folder.path, password, after, signal }).then(
      ({ entries, next }) =>
        setPage((before) => ({ entries: [...before.entries, ...entries], next })),
      (error: unknown) => signal.aborted || setProblem(explain(error)),
    );
    return () => controller.abort();
  }, [files, link, password, folder, after]);

  const open = (entry: FileInfo): void =>
    entry.kind === 'folder' ? setPlace({ trail: [...trail, entry] }) : setChosen(entry);
  return (
    <div class="stack">
      <div class="row line">
        <h3>{trail.map(({ name, kind }) => shownName(name, kind)).join(' / ')}</h3>
        {trail.length > 1 && (
          <button type="button" onClick={() => setPlace({ trail: trail.slice(0, -1) })}>
            Up
          </button>
        )}
        <button type="button" onClick={() => setChosen(folder)}>
          Get all ({formatSize(folder.size)})
        </button>
      </div>
      <ul class="entries">
        {page.entries.map((entry) => (
          <li key={entry.path}>
            <button type="button" onClick={() => open(entry)}>
              <span>
                {shownName(entry.name, entry.kind) + (entry.kind === 'folder' ? '/' : '')}
              </span>
              <span class="quiet">{formatSize(entry.size)}</span>
            </button>
          </li>
        ))}
        {page.next !== undefined && (
          <li>
            <button type="button" onClick={() => setPlace({ trail, after: page.next })}>
              More…
            </button>
          </li>
        )}
      </ul>
      <Problem text={problem} />
      {chosen && (
        <Arrival
          {...opened}
          key={chosen.path ?? ''}
          info={chosen}
          cancel={() => setChosen(undefined)}
        />
      )}
    </div>
  );
}

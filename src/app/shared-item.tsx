import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Files, Kept, Replica } from 'voile';
import { CopyField, Problem } from './fields.js';
import type { Library } from './library.js';
import { explain, formatSize, shownName } from './words.js';

const wantedReplicas = 2;
const countInterval = 5 * 60_000;

interface Props {
  files: Files;
  kept: Kept;
  library: Library;
}

export function SharedItem({ files, kept, library }: Props): JSX.Element {
  const link = kept.link!;
  const [replicas, setReplicas] = useState<Replica[] | 'unknown'>();
  const [copying, setCopying] = useState<number>();
  const [problem, setProblem] = useState<string>();

  useEffect(() => {
    if (kept.replicas === 0) return undefined;
    const count = (): void =>
      void files.replicas(link).then(setReplicas, () => setReplicas('unknown'));
    count();
    const timer = setInterval(count, countInterval);
    return () => clearInterval(timer);
  }, [files, link, kept.replicas]);

  function act(work: Promise<void>): void {
    setProblem(undefined);
    void work
      .catch((error: unknown) => setProblem(explain(error)))
      .finally(() => {
        setCopying(undefined);
        library.refresh();
      });
  }

  async function replicate(): Promise<void> {
    setCopying(0);
    await files.pin(link, {
      replicas: wantedReplicas,
      onProgress: ({ bytes, total = 1, replicating }) => replicating && setCopying(bytes / total),
    });
    setReplicas(await files.replicas(link));
  }

  const name = shownName(kept.name, kept.kind);
  return (
    <div class="stack item">
      <CopyField label={`Link to ${name} (${formatSize(kept.size ?? kept.bytes)})`} value={link} />
      {copying === undefined ? (
        <div class="row line">
          <p class="quiet">
            {kept.replicas > 0 ? describe(replicas) : 'Works while Voile is open here.'}
          </p>
          {kept.replicas === 0 && (
            <button type="button" onClick={() => act(replicate())}>
              Keep copies on relays
            </button>
          )}
          <button
            type="button"
            aria-label={`Remove ${name}`}
            onClick={() => act(files.remove(link))}
          >
            Remove
          </button>
        </div>
      ) : (
        <label>
          Copying it to {wantedReplicas} relays, which cannot read it
          <progress value={copying} />
        </label>
      )}
      <Problem text={problem} />
    </div>
  );
}

function describe(replicas: Replica[] | 'unknown' | undefined): string {
  if (!replicas) return 'Counting its copies…';
  if (replicas === 'unknown') return 'Its copies cannot be counted now.';
  if (replicas.length === 0) return 'No relay has a copy now. Keep Voile open to make them.';
  const until = new Date(Math.min(...replicas.map((replica) => replica.until.getTime())));
  const when = until.toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  const copies = replicas.length === 1 ? '1 copy' : `${replicas.length} copies`;
  return `${copies} on relays until ${when}. The link works with Voile closed.`;
}

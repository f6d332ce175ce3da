import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { CopyField, Problem } from './fields.js';
import type { Context } from './start-up.js';
import { explain, formatSize } from './words.js';

interface Shared {
  name: string;
  size: number;
  link: string;
}

const memoryKey = 'voile 1 shared';

export function ShareFile({ peer, memory }: Context): JSX.Element {
  const [shared, setShared] = useState(
    () => JSON.parse(memory.getItem(memoryKey) ?? '[]') as Shared[],
  );
  const [adding, setAdding] = useState<{ file: File; bytes: number }>();
  const [problem, setProblem] = useState<string>();
  const [over, setOver] = useState(false);

  async function share(files: File[]): Promise<void> {
    if (adding) return setProblem('Wait until the current file is ready.');
    setProblem(undefined);
    let all = shared;
    for (const file of files) {
      try {
        setAdding({ file, bytes: 0 });
        const link = await peer.files.add(file, {
          onProgress: ({ bytes }) => setAdding({ file, bytes }),
        });
        all = [{ name: file.name, size: file.size, link }, ...all];
        setShared(all);
        memory.setItem(memoryKey, JSON.stringify(all));
      } catch (error) {
        setProblem(`${file.name} was not shared. ${explain(error)}`);
      }
    }
    setAdding(undefined);
  }

  function dropped(event: DragEvent): void {
    event.preventDefault();
    setOver(false);
    const { items = [], files = [] } = event.dataTransfer ?? {};
    const hasFolder = [...items].some((item) => item.webkitGetAsEntry()?.isDirectory);
    if (hasFolder) setProblem('Folders cannot be shared. Drop the files in it instead.');
    else void share([...files]);
  }

  function chosen(input: HTMLInputElement): void {
    void share([...(input.files ?? [])]);
    input.value = '';
  }

  return (
    <section>
      <h2>Share a file</h2>
      <label
        class={over ? 'drop over' : 'drop'}
        onDragOver={() => setOver(true)}
        onDragLeave={() => setOver(false)}
        onDrop={dropped}
      >
        Drop a file here, or click to choose one
        <input type="file" multiple onChange={(event) => chosen(event.currentTarget)} />
      </label>
      {adding && (
        <label>
          {adding.bytes < adding.file.size ? 'Encrypting' : 'Announcing'} {adding.file.name}
          <progress value={adding.bytes} max={adding.file.size || 1} />
        </label>
      )}
      <Problem text={problem} />
      {shared.map(({ name, size, link }) => (
        <CopyField key={link} label={`Link to ${name} (${formatSize(size)})`} value={link} />
      ))}
      <p class="quiet">Anyone who has a link can fetch its file while Voile is open here.</p>
    </section>
  );
}

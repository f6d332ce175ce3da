import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ShareOptions } from 'voile';
import { PasswordField, Problem } from './fields.js';
import type { Library } from './library.js';
import { SharedItem } from './shared-item.js';
import type { Context } from './start-up.js';
import { explain } from './words.js';

type Add = (options: ShareOptions) => Promise<string>;

export function ShareFile({ peer, library }: Context & { library: Library }): JSX.Element {
  const [adding, setAdding] = useState<{ name: string; share: number }>();
  const [password, setPassword] = useState('');
  const [problem, setProblem] = useState<string>();
  const [over, setOver] = useState(false);

  async function share(all: [name: string, add: Add][]): Promise<void> {
    if (adding) return setProblem('Wait until the current file is ready.');
    setProblem(undefined);
    for (const [name, add] of all) {
      try {
        setAdding({ name, share: 0 });
        await add({
          password: password || undefined,
          onProgress: ({ bytes, total }) => setAdding({ name, share: total ? bytes / total : 1 }),
        });
      } catch (error) {
        setProblem(`${name} was not shared. ${explain(error)}`);
      }
      library.refresh();
    }
    setAdding(undefined);
  }

  const shareFiles = (files: File[]): Promise<void> =>
    share(files.map((file) => [file.name, (options) => peer.files.add(file, options)]));
  const shareFolder = (source: DataTransfer | File[]): Promise<void> =>
    share([['The folder', (options) => peer.files.addFolder(source, options)]]);

  function dropped(event: DragEvent): void {
    event.preventDefault();
    setOver(false);
    const { dataTransfer } = event;
    if (!dataTransfer) return;
    const hasFolder = [...dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory);
    void (hasFolder ? shareFolder(dataTransfer) : shareFiles([...dataTransfer.files]));
  }

  function chosen(input: HTMLInputElement): void {
    const files = [...(input.files ?? [])];
    if (files.length > 0) void (input.webkitdirectory ? shareFolder : shareFiles)(files);
    input.value = '';
  }

  return (
    <section>
      <h2>Share a file or folder</h2>
      <label
        class={over ? 'drop over' : 'drop'}
        onDragOver={() => setOver(true)}
        onDragLeave={() => setOver(false)}
        onDrop={dropped}
      >
        Drop a file here, or a folder, or click to choose files
        <input type="file" multiple onChange={(event) => chosen(event.currentTarget)} />
      </label>
      <div class="row">
        <PasswordField
          label="Password for new links (optional)"
          value={password}
          onInput={setPassword}
        />
        <label class="button picker">
          Choose a folder
          <input
            type="file"
            ref={(input) => input?.setAttribute('webkitdirectory', '')}
            onChange={(event) => chosen(event.currentTarget)}
          />
        </label>
      </div>
      {adding && (
        <label>
          {adding.name}: {adding.share < 1 ? 'encrypting' : 'announcing'}
          <progress value={adding.share} />
        </label>
      )}
      <Problem text={problem} />
      {library.kept
        .filter(({ pinned, link }) => pinned && link)
        .map((kept) => (
          <SharedItem key={kept.id} files={peer.files} kept={kept} library={library} />
        ))}
    </section>
  );
}

import { render, type JSX } from 'preact';
import { Connection } from './connection.js';
import { DeviceFiles } from './device-files.js';
import { useLibrary } from './library.js';
import { ReceiveFile } from './receive-file.js';
import { ShareFile } from './share-file.js';
import { startUp, type Context } from './start-up.js';
import { explain } from './words.js';

function Title(): JSX.Element {
  return (
    <h1>
      <img src="./icon.svg" alt="" width="36" height="36" />
      Voile
    </h1>
  );
}

function App(context: Context): JSX.Element {
  const library = useLibrary(context.peer.files);
  return (
    <>
      <header>
        <Title />
        <Connection peer={context.peer} />
      </header>
      {context.notice && <p class="notice">{context.notice}</p>}
      <main>
        <ShareFile {...context} library={library} />
        <ReceiveFile {...context} library={library} />
        <DeviceFiles {...context} library={library} />
      </main>
    </>
  );
}

function Waiting({ failure }: { failure?: string }): JSX.Element {
  return (
    <header>
      <Title />
      {failure ? (
        <p class="error" role="alert">
          Voile could not start. {failure}
        </p>
      ) : (
        <p class="connection">Starting…</p>
      )}
    </header>
  );
}

// A file that misses the drop zone would otherwise replace the page, and end its sharing.
for (const name of ['dragover', 'drop'] as const) {
  addEventListener(name, (event) => {
    if (event.dataTransfer?.types.includes('Files')) event.preventDefault();
  });
}

const root = document.getElementById('app')!;
render(<Waiting />, root);
startUp().then(
  (context) => render(<App {...context} />, root),
  (error: unknown) => render(<Waiting failure={explain(error)} />, root),
);

import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { VoileError, type FileInfo } from 'voile';
import { Arrival } from './arrival.js';
import { PasteForm, Problem } from './fields.js';
import { FolderView } from './folder-view.js';
import type { Library } from './library.js';
import type { Context } from './start-up.js';
import { explain } from './words.js';

interface Request {
  link: string;
  password?: string;
}

interface Answer {
  request: Request;
  info?: FileInfo;
  error?: unknown;
}

const pendingKey = 'voile 1 receiving';

/** A link may follow `#` in the app's address, which no server sees. It is taken out of the address. */
function takeFromAddress(): Request | undefined {
  if (!/^#voile(:|%3a)file/i.test(location.hash)) return undefined;
  const link = location.hash.slice(1);
  history.replaceState(null, '', location.pathname + location.search);
  return { link };
}

export function ReceiveFile({
  peer,
  tabMemory,
  library,
}: Context & { library: Library }): JSX.Element {
  const [request, setRequest] = useState<Request | undefined>(() => {
    const link = tabMemory.getItem(pendingKey);
    return takeFromAddress() ?? (link ? { link } : undefined);
  });
  const [last, setLast] = useState<Answer>();
  const { info, error } = (last?.request === request && last) || {};

  useEffect(() => {
    const follow = (): void => {
      const given = takeFromAddress();
      if (given) setRequest(given);
    };
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);

  useEffect(() => {
    // A reload goes on with the link that was open.
    tabMemory.setItem(pendingKey, request?.link ?? '');
    if (!request) return undefined;
    const controller = new AbortController();
    const { signal } = controller;
    peer.files.stat(request.link, { password: request.password, signal }).then(
      (found) => setLast({ request, info: found }),
      (failure: unknown) => signal.aborted || setLast({ request, error: failure }),
    );
    return () => controller.abort();
  }, [peer, tabMemory, request]);

  const cancel = (): void => setRequest(undefined);
  const isLocked = error instanceof VoileError && error.code === 'wrong-password';
  const opened = request && info && { ...request, files: peer.files, info, onEnd: library.refresh };
  return (
    <section>
      <h2>Receive</h2>
      <PasteForm
        label="File link"
        placeholder="voile:file:…"
        action="Open"
        initial={request?.link ?? ''}
        onSubmit={(link) => setRequest({ link })}
      />
      {request && isLocked && (
        <PasteForm
          label="This link needs a password"
          isSecret
          action="Unlock"
          initial=""
          onSubmit={(password) => setRequest({ link: request.link, password })}
        />
      )}
      {!!error && !(isLocked && !request?.password) && <Problem text={explain(error)} />}
      {request && !info && !error && (
        <div class="stack">
          <h3>Looking for the file…</h3>
          <progress aria-label="Looking" />
          <button type="button" onClick={cancel}>
            Cancel
          </button>
        </div>
      )}
      {opened?.info.kind === 'file' && <Arrival {...opened} cancel={cancel} />}
      {opened?.info.kind === 'folder' && <FolderView {...opened} />}
    </section>
  );
}

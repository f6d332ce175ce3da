// A private photo journal. It works offline, and its phrase opens it on a second device.
import { useActionState, useState } from 'react';
import type { Peer, UserId } from 'voile';
import { useFileUrl, useList, usePeer, useStatus, useUser } from 'voile/react';
import { z } from 'zod';

const schema = z.object({ text: z.string(), date: z.date(), photo: z.string().optional() });
type Entry = z.infer<typeof schema>;

interface Session {
  peer: Peer;
  user: UserId;
}

export function Journal() {
  const peer = usePeer();
  const { value: user, error } = useUser();
  const status = useStatus().value;
  const connection = status?.problem ? 'Offline: saving on this device' : 'Connecting…';
  return (
    <>
      <header>
        <h1>Journal</h1>
        <small role="status">{status?.ready ? 'Connected' : connection}</small>
      </header>
      {error && <p role="alert">{error.message}</p>}
      {peer && user && (
        <div key={user}>
          <Composer peer={peer} user={user} />
          <Entries peer={peer} user={user} />
          <Devices peer={peer} user={user} />
        </div>
      )}
    </>
  );
}

function Composer({ peer, user }: Session) {
  const [failure, add, isAdding] = useActionState(async (_last: unknown, form: FormData) => {
    const [text, file] = [form.get('text') as string, form.get('photo') as File];
    try {
      // Two relays keep the photo, encrypted, so other devices get it while this one is off.
      const photo = file.size > 0 ? await peer.files.add(file, { replicas: 2 }) : undefined;
      const entry: Entry = { text, date: new Date(), photo };
      // Keys sort by time. `readers: []` keeps the entry, and so the photo's link, to this user.
      const key = `${Date.now()} ${crypto.randomUUID().slice(0, 8)}`;
      await peer.kv.set(user, ['entries', key], entry, { readers: [], wait: false });
      return undefined;
    } catch (error) {
      return { text, message: (error as Error).message };
    }
  }, undefined);
  return (
    <form action={add}>
      <textarea
        name="text"
        aria-label="Entry"
        placeholder="What happened today?"
        defaultValue={failure?.text}
        required
      />
      <input name="photo" aria-label="Photo" type="file" accept="image/*" />
      <button disabled={isAdding}>{isAdding ? 'Adding…' : 'Add'}</button>
      {failure && <p role="alert">{failure.message}</p>}
    </form>
  );
}

function Entries({ peer, user }: Session) {
  const [after, setAfter] = useState<string>();
  const { value: page, error } = useList(user, ['entries'], {
    schema,
    reverse: true,
    limit: 20,
    after,
  });
  if (!page) return <p role={error && 'alert'}>{error?.message ?? 'Loading…'}</p>;
  return (
    <>
      {page.keys.length === 0 && <p>Nothing yet.</p>}
      {page.values?.map((entry, index) => (
        <Article
          key={page.keys[index]}
          peer={peer}
          user={user}
          id={page.keys[index]!}
          entry={entry}
        />
      ))}
      {after && <button onClick={() => setAfter(undefined)}>Newest</button>}
      {page.next && <button onClick={() => setAfter(page.next)}>Older</button>}
    </>
  );
}

function Article({ peer, user, id, entry }: Session & { id: string; entry: Entry }) {
  const photo = useFileUrl(entry.photo);
  const [problem, remove] = useActionState(async () => {
    try {
      await peer.kv.delete(user, ['entries', id], { wait: false });
      if (entry.photo) await peer.files.remove(entry.photo);
      return undefined;
    } catch (error) {
      return (error as Error).message;
    }
  }, undefined);
  return (
    <article>
      {photo.value && <img src={photo.value} alt={entry.text} />}
      {entry.photo && !photo.value && (
        <small>{photo.error?.message ?? 'Fetching the photo…'}</small>
      )}
      <p>{entry.text}</p>
      <form action={remove}>
        <small>{entry.date.toLocaleString([], { dateStyle: 'long', timeStyle: 'short' })}</small>
        {photo.value && (
          <a href={photo.value} download="photo">
            Save the photo
          </a>
        )}
        <button>Delete</button>
        {problem && <p role="alert">{problem}</p>}
      </form>
    </article>
  );
}

function Devices({ peer, user }: Session) {
  const [phrase, setPhrase] = useState<string>();
  // A login changes what `useUser` gives, and so the whole journal.
  const [problem, logIn] = useActionState(
    (_last: unknown, form: FormData) =>
      peer.users.login(form.get('phrase') as string).then(
        () => undefined,
        (error: Error) => error.message,
      ),
    undefined,
  );
  return (
    <details>
      <summary>Use another device</summary>
      <p>Whoever has this journal's 24 words can read and change it.</p>
      {phrase ? (
        <code>{phrase}</code>
      ) : (
        <button onClick={() => void peer.users.export(user).then(setPhrase)}>Show the words</button>
      )}
      <form action={logIn}>
        <textarea
          name="phrase"
          aria-label="Words"
          placeholder="The words from your other device"
          autoComplete="off"
          spellCheck={false}
          required
        />
        <button>Open that journal</button>
        {problem && <p role="alert">{problem}</p>}
      </form>
    </details>
  );
}

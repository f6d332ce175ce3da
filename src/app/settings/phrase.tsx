import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useDevice, useSocial } from '../context.js';
import { useAction, useLoad } from '../hooks.js';
import { Dialog } from '../parts/dialog.js';
import { CopyButton } from '../parts/share-dialog.js';
import { Pending, Problem } from '../parts/states.js';

export function PhraseButton({ children }: { children: string }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        {children}
      </button>
      {isOpen && <Phrase onClose={() => setOpen(false)} />}
    </>
  );
}

function Phrase({ onClose }: { onClose: () => void }): JSX.Element {
  const [{ peer }, social] = [useDevice(), useSocial()];
  const phrase = useLoad(() => peer.users.export(social.user), []);
  const { problem, run } = useAction();
  return (
    <Dialog title="Your recovery phrase" onClose={onClose}>
      <p>
        Write these 24 words down, and keep them safe. They bring your account to a new device.{' '}
        <strong>Whoever has them is you</strong>, and can read all of your messages.
      </p>
      <Pending of={phrase} />
      <ol class="phrase" aria-label="Recovery phrase" translate={false}>
        {phrase.value?.split(' ').map((word, at) => (
          <li key={at}>{word}</li>
        ))}
      </ol>
      <Problem text={problem} />
      <div class="row end">
        {phrase.value && <CopyButton text={phrase.value}>Copy</CopyButton>}
        <button
          type="button"
          class="primary"
          onClick={() => run(() => social.preferences({ phraseSaved: true }).then(onClose))}
        >
          I have saved it
        </button>
      </div>
    </Dialog>
  );
}

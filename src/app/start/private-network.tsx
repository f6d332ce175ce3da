// What a stranger sees of a private network: it takes an invite to go on.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useAction } from '../hooks.js';
import { placeOfLink } from '../navigation.js';
import { Field, Form } from '../parts/fields.js';
import { Problem } from '../parts/states.js';
import { Door } from './door.js';
import { keyRefused } from './network-key.js';

interface Props {
  wasRefused: boolean;
  /** Starts the app without the network, for someone who has data here from before it was private. */
  onOffline: () => void;
}

const reload = (): void => location.reload();

export function PrivateNetwork({ wasRefused, onOffline }: Props): JSX.Element {
  const [text, setText] = useState('');
  const { problem, run } = useAction();
  // A link that is pasted into the address bar changes only the fragment.
  useEffect(() => {
    addEventListener('hashchange', reload);
    return () => removeEventListener('hashchange', reload);
  }, []);
  const open = async (): Promise<void> => {
    if (!placeOfLink(text).networkKey) {
      throw new Error('That link has no key to a private network. Ask a member for an invite');
    }
    location.hash = text.slice(text.indexOf('#') + 1).trim();
    reload();
  };
  return (
    <Door title="This network is private">
      <p class="lead">To join, open an invite link from someone who is a member.</p>
      <Form onSubmit={() => run(open)}>
        <Field
          label="Invite link"
          placeholder="Paste it here"
          required
          autofocus
          autocomplete="off"
          spellcheck={false}
          value={text}
          onValue={setText}
        />
        <Problem text={problem ?? (wasRefused ? keyRefused : undefined)} />
        <button class="primary">Join</button>
      </Form>
      <button type="button" class="plain" onClick={onOffline}>
        Go on offline
      </button>
    </Door>
  );
}

import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useAction } from '../hooks.js';
import { go, placeOfLink } from '../navigation.js';
import { Field, Form } from './fields.js';
import { Problem } from './states.js';

/** Opens a pasted link, whether it names a user or a file. */
export function OpenLink({ label }: { label: string }): JSX.Element {
  const [text, setText] = useState('');
  const { problem, run } = useAction();
  return (
    <div class="stack">
      <Form class="row bottom" onSubmit={() => run(async () => go(placeOfLink(text)))}>
        <Field
          label={label}
          placeholder="Paste it here"
          required
          autocomplete="off"
          spellcheck={false}
          value={text}
          onValue={setText}
        />
        <button>Open</button>
      </Form>
      <Problem text={problem} />
    </div>
  );
}

// The small controls that several cards use.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';

export function CopyField({ label, value }: { label: string; value: string }): JSX.Element {
  const [caption, setCaption] = useState('Copy');
  useEffect(() => {
    const timer = setTimeout(() => setCaption('Copy'), 2000);
    return () => clearTimeout(timer);
  }, [caption]);
  const copy = (): void => {
    navigator.clipboard.writeText(value).then(
      () => setCaption('Copied'),
      () => setCaption('Copy by hand'),
    );
  };
  return (
    <div class="row">
      <label>
        {label}
        <input readOnly value={value} onFocus={(event) => event.currentTarget.select()} />
      </label>
      <button type="button" onClick={copy}>
        {caption}
      </button>
    </div>
  );
}

export interface PasteFormProps {
  label: string;
  placeholder?: string;
  isSecret?: boolean;
  action: string;
  initial: string;
  onSubmit: (text: string) => void;
}

export function PasteForm({
  label,
  placeholder,
  isSecret,
  action,
  initial,
  onSubmit,
}: PasteFormProps): JSX.Element {
  const [text, setText] = useState(initial);
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit(isSecret ? text : text.trim());
  };
  // Links and IDs hold keys, which must not reach a spelling service or the form history.
  return (
    <form class="row" onSubmit={submit}>
      <label>
        {label}
        <input
          {...(isSecret ? { type: 'password' } : { type: 'text' })}
          value={text}
          placeholder={placeholder}
          autocomplete="off"
          spellcheck={false}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </label>
      <button class="primary" disabled={text.trim() === ''}>
        {action}
      </button>
    </form>
  );
}

export function PasswordField(props: {
  label: string;
  value: string;
  onInput: (text: string) => void;
}): JSX.Element {
  return (
    <label>
      {props.label}
      <input
        type="password"
        autocomplete="new-password"
        value={props.value}
        onInput={(event) => props.onInput(event.currentTarget.value)}
      />
    </label>
  );
}

export function Problem({ text }: { text: string | undefined }): JSX.Element | null {
  return text ? (
    <p class="error" role="alert">
      {text}
    </p>
  ) : null;
}

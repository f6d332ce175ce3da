import type { ComponentChildren, ComponentProps, JSX } from 'preact';
import { useId } from 'preact/hooks';

export function Form({
  onSubmit,
  children,
  class: look = 'stack',
}: {
  onSubmit: () => unknown;
  children: ComponentChildren;
  class?: string;
}): JSX.Element {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit();
  };
  return (
    <form class={look} onSubmit={submit}>
      {children}
    </form>
  );
}

interface Labelled {
  label: string;
  hint?: string;
}

type Control = (attributes: { id: string; 'aria-describedby'?: string }) => JSX.Element;

function Frame({
  label,
  hint,
  class: look,
  control,
}: Labelled & { class: string; control: Control }): JSX.Element {
  const id = useId();
  return (
    <div class={look}>
      <label for={id}>{label}</label>
      {control({ id, 'aria-describedby': hint && `${id}-hint` })}
      {hint && (
        <p id={`${id}-hint`} class="hint">
          {hint}
        </p>
      )}
    </div>
  );
}

type Text<Tag extends 'input' | 'textarea'> = Labelled &
  ComponentProps<Tag> & { onValue: (value: string) => void };

export function Field({ label, hint, onValue, ...rest }: Text<'input'>): JSX.Element {
  const control: Control = (own) => (
    <input {...(rest as object)} {...own} onInput={(event) => onValue(event.currentTarget.value)} />
  );
  return <Frame class="field" {...{ label, hint, control }} />;
}

export function TextArea({ label, hint, onValue, ...rest }: Text<'textarea'>): JSX.Element {
  const control: Control = (own) => (
    <textarea
      {...rest}
      {...own}
      dir="auto"
      onInput={(event) => onValue(event.currentTarget.value)}
    />
  );
  return <Frame class="field" {...{ label, hint, control }} />;
}

export function Switch({
  label,
  hint,
  checked,
  disabled,
  onValue,
}: Labelled & {
  checked: boolean;
  disabled?: boolean;
  onValue: (value: boolean) => void;
}): JSX.Element {
  const control: Control = (own) => (
    <input
      {...own}
      type="checkbox"
      role="switch"
      checked={checked}
      disabled={disabled}
      onChange={(event) => onValue(event.currentTarget.checked)}
    />
  );
  return <Frame class="setting" {...{ label, hint, control }} />;
}

interface Options<Value> {
  label: string;
  value: Value;
  options: [NoInfer<Value>, string][];
  onValue: (value: NoInfer<Value>) => void;
}

export function Choice<Value>({
  label,
  hint,
  value,
  options,
  onValue,
}: Labelled & Options<Value>): JSX.Element {
  const control: Control = (own) => (
    <select {...own} onChange={(event) => onValue(options[event.currentTarget.selectedIndex]![0])}>
      {options.map(([each, text]) => (
        <option key={text} selected={each === value}>
          {text}
        </option>
      ))}
    </select>
  );
  return <Frame class="setting" {...{ label, hint, control }} />;
}

export function Segments<Value>({ label, value, options, onValue }: Options<Value>): JSX.Element {
  return (
    <div class="segments" role="group" aria-label={label}>
      {options.map(([each, text]) => (
        <button
          key={text}
          type="button"
          aria-pressed={each === value}
          onClick={() => onValue(each)}
        >
          {text}
        </button>
      ))}
    </div>
  );
}

interface Picking {
  children: ComponentChildren;
  class?: string;
  accept?: string;
  kind?: 'one' | 'many' | 'folder';
  onFiles: (files: File[]) => void;
}

export function FilePicker({
  children,
  class: look = '',
  accept,
  kind = 'one',
  onFiles,
}: Picking): JSX.Element {
  const chosen = (input: HTMLInputElement): void => {
    if (input.files?.length) onFiles([...input.files]);
    input.value = '';
  };
  return (
    <label class={`button ${look}`}>
      {children}
      <input
        class="unseen"
        type="file"
        accept={accept}
        multiple={kind === 'many'}
        ref={(input) => void input?.toggleAttribute('webkitdirectory', kind === 'folder')}
        onChange={(event) => chosen(event.currentTarget)}
      />
    </label>
  );
}

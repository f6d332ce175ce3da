// An invite to a user or a file, as a link and as a QR code.
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { encode } from 'uqr';
import { formatInvite, type Invite } from 'voile/social';
import { useDevice } from '../context.js';
import { Dialog } from './dialog.js';
import { Field } from './fields.js';
import { Icon } from './icon.js';

function QrCode({ text }: { text: string }): JSX.Element {
  const [size, path] = useMemo(() => {
    const code = encode(text, { border: 4 });
    const squares = code.data.flatMap((row, y) =>
      row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')),
    );
    return [code.size, squares.join('')];
  }, [text]);
  return (
    <svg class="qr" viewBox={`0 0 ${size} ${size}`} role="img" aria-label="QR code of the link">
      <path d={path} />
    </svg>
  );
}

export function CopyButton({
  text,
  class: look,
  children,
}: {
  text: string;
  class?: string;
  children: string;
}): JSX.Element {
  const [outcome, setOutcome] = useState<string>();
  const copy = (): void => {
    navigator.clipboard.writeText(text).then(
      () => setOutcome('Copied'),
      () => setOutcome('Select it, and copy'),
    );
  };
  return (
    <button type="button" class={look} aria-live="polite" onClick={copy}>
      {outcome ?? children}
    </button>
  );
}

interface Props {
  invite: Invite;
  children: string;
  class?: string;
  'aria-label'?: string;
}

export function ShareButton({ invite, children, ...rest }: Props): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" {...rest} onClick={() => setOpen(true)}>
        <Icon name="share" />
        {children}
      </button>
      {isOpen && <ShareDialog invite={invite} onClose={() => setOpen(false)} />}
    </>
  );
}

function ShareDialog({ invite, onClose }: { invite: Invite; onClose: () => void }): JSX.Element {
  const { relays } = useDevice();
  const link = formatInvite(
    { ...invite, relays: relays.slice(0, 2) },
    new URL('.', location.href).href,
  );
  const isUser = 'user' in invite;
  return (
    <Dialog title={isUser ? 'Invite link' : 'Link to this file'} onClose={onClose}>
      <QrCode text={link} />
      <Field
        label="Link"
        hint={
          isUser
            ? 'Whoever has it can read this profile and its public posts, and ask to chat.'
            : 'Whoever has it can open the file.'
        }
        readOnly
        value={link}
        onValue={() => {}}
        onFocus={(event) => event.currentTarget.select()}
      />
      <div class="row end">
        {'share' in navigator && (
          <button type="button" onClick={() => void navigator.share({ url: link }).catch(() => {})}>
            Send…
          </button>
        )}
        <CopyButton class="primary" text={link}>
          Copy link
        </CopyButton>
      </div>
    </Dialog>
  );
}

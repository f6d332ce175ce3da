// An invite to a user or a file, as a link and as a QR code.
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { encode } from 'uqr';
import { formatInvite, type Invite } from 'voile/social';
import { useDevice, useSocial } from '../context.js';
import { Availability } from '../files/copies.js';
import { isLocked } from '../files/file-kinds.js';
import { useLoad } from '../hooks.js';
import { listRelays, relaysForLink } from '../network/relays.js';
import { deviceSettings } from '../start/device-settings.js';
import { Dialog } from './dialog.js';
import { Field, Switch } from './fields.js';
import { Icon } from './icon.js';
import { Waiting } from './states.js';

const outcomeTime = 4000;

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
  useEffect(() => {
    const timer = outcome && setTimeout(() => setOutcome(undefined), outcomeTime);
    return () => clearTimeout(timer);
  }, [outcome]);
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
  return (
    <Dialog title={'user' in invite ? 'Invite link' : 'Share link'} onClose={onClose}>
      {'user' in invite ? <UserInvite user={invite.user} /> : <InviteLink invite={invite} />}
    </Dialog>
  );
}

/** The user's own invite has a token, unless it is for the public. */
function UserInvite({ user }: { user: string }): JSX.Element {
  const social = useSocial();
  const isOwn = user === social.user;
  const [isPublic, setPublic] = useState(false);
  const made = useLoad(async () => (isOwn ? social.people.createToken() : undefined), []);
  if (made.isLoading) return <Waiting />;
  return (
    <InviteLink invite={{ user, token: isPublic ? undefined : made.value }}>
      {isOwn && (
        <Switch
          label="For posting in public"
          hint="Otherwise those who open it reach you at once for a week or two, by which a relay that has it could find your internet address."
          checked={isPublic}
          onValue={setPublic}
        />
      )}
    </InviteLink>
  );
}

function whoCanOpen(invite: Invite): string {
  if ('user' in invite) {
    return 'Whoever has it can read this profile and its public posts, and ask to chat.';
  }
  return isLocked(invite.file)
    ? 'Whoever has it and the password can open it.'
    : 'Whoever has it can open it.';
}

/** The link with its QR code and Copy and, for a file, what else its readers depend on. */
export function InviteLink({
  invite,
  children,
}: {
  invite: Invite;
  children?: ComponentChildren;
}): JSX.Element {
  const { peer, relays: given, options } = useDevice();
  const { networkKey } = options;
  // The relays are chosen once, so that the link does not change while it is being scanned.
  const { value: relays, isLoading } = useLoad(
    async () => relaysForLink(listRelays(await peer.status(), given, deviceSettings().relays)),
    [],
  );
  if (isLoading) return <Waiting />;
  const link = formatInvite({ ...invite, relays, networkKey }, new URL('.', location.href).href);
  return (
    <div class="invite">
      <div class="stack">
        <Field
          label="Link"
          hint={whoCanOpen(invite)}
          readOnly
          value={link}
          onValue={() => {}}
          onFocus={(event) => event.currentTarget.select()}
        />
        {children}
        {networkKey && (
          <p class="fact">
            <Icon name="network" />
            This link also lets whoever has it join this private network.
          </p>
        )}
        {'file' in invite && isLocked(invite.file) && (
          <p class="fact">
            <Icon name="lock" />
            Locked with a password. Send that by another way.
          </p>
        )}
        {'file' in invite && <Availability link={invite.file} />}
        <div class="row end">
          {'share' in navigator && (
            <button
              type="button"
              onClick={() => void navigator.share({ url: link }).catch(() => {})}
            >
              Send…
            </button>
          )}
          <CopyButton class="primary" text={link}>
            Copy link
          </CopyButton>
        </div>
      </div>
      <QrCode text={link} />
    </div>
  );
}

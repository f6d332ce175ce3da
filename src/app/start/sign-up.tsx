// Makes an account from a name, or restores one from its recovery phrase.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Peer, UserId } from 'voile';
import { createSocial, type Social } from 'voile/social';
import { useDevice } from '../context.js';
import { useAction, useCloseOnBack } from '../hooks.js';
import { place } from '../navigation.js';
import { Field, Form, TextArea } from '../parts/fields.js';
import { focusTitle } from '../parts/heading.js';
import { Problem } from '../parts/states.js';
import { problemWithName } from '../people/names.js';
import { useShared } from '../shared-state.js';
import { hasOneOperator, useConnection } from '../shell/connection.js';
import { Door } from './door.js';
import { isIos, thisBrowser } from './storage-risks.js';

interface Props {
  onUser: (user: UserId) => void;
}

async function prepare(
  peer: Peer,
  user: UserId,
  first: (social: Social) => Promise<unknown>,
): Promise<UserId> {
  const social = await createSocial(peer, { user });
  await first(social).finally(() => social.close());
  return user;
}

/** `onCancel` is given if there is something to go back to. */
export function SignUp({
  title,
  onUser,
  onCancel,
}: Props & { title: string; onCancel?: () => void }): JSX.Element {
  const [isRestoring, setRestoring] = useState(false);
  return (
    <Door title={isRestoring ? 'Welcome back' : title}>
      {isRestoring ? (
        <RestoreForm onUser={onUser} onLeave={() => setRestoring(false)} />
      ) : (
        <NameForm onUser={onUser} />
      )}
      <button type="button" class="plain" onClick={() => setRestoring(!isRestoring)}>
        {isRestoring ? 'I am new here' : 'I have a recovery phrase'}
      </button>
      {onCancel && <CancelButton onCancel={onCancel} />}
    </Door>
  );
}

function CancelButton({ onCancel }: { onCancel: () => void }): JSX.Element {
  const cancel = (): void => {
    onCancel();
    // The focus goes with this screen, and the one that returns is there after the next render.
    setTimeout(focusTitle);
  };
  useCloseOnBack(cancel);
  return (
    <button type="button" class="plain" onClick={cancel}>
      Cancel
    </button>
  );
}

function NameForm({ onUser }: Props): JSX.Element {
  const device = useDevice();
  const { peer, hasNoStorage } = device;
  const { screen } = useShared(place);
  const [name, setName] = useState('');
  const { isBusy, problem, run } = useAction();
  const browser = thisBrowser();
  const { status } = useConnection();
  async function join(): Promise<void> {
    const refusal = problemWithName(name);
    if (refusal) throw new Error(refusal);
    const user = await peer.users.create();
    onUser(await prepare(peer, user, ({ profiles }) => profiles.update({ name: name.trim() })));
  }
  return (
    <Form onSubmit={() => run(join)}>
      <p class="lead">
        {screen === 'person' && 'Someone has invited you. '}
        Posts, messages and files go from person to person, with no company in between.
      </p>
      {hasOneOperator(device, status) && (
        <p class="hint">
          This network’s operator can see who talks to whom, but not what they say.
        </p>
      )}
      {isIos(browser) && browser.isInstalled && (
        <p class="notice">
          An installed app starts empty. If you have used Voile in your browser, find your recovery
          phrase in its Settings, and enter that here.
        </p>
      )}
      {hasNoStorage && (
        <p class="notice">
          This browser gives Voile no storage, so an account lasts only until this tab closes.
        </p>
      )}
      <Field
        label="Your name"
        hint="Any name will do. No email, no phone number."
        required
        maxLength={64}
        autocomplete="off"
        autofocus
        value={name}
        onValue={setName}
      />
      <Problem text={problem} />
      <button class="primary">{isBusy ? 'Starting…' : 'Get started'}</button>
    </Form>
  );
}

function RestoreForm({ onUser, onLeave }: Props & { onLeave: () => void }): JSX.Element {
  const { peer } = useDevice();
  const [phrase, setPhrase] = useState('');
  const { isBusy, problem, run } = useAction();
  useCloseOnBack(onLeave);
  async function restore(): Promise<void> {
    const user = await peer.users.login(phrase);
    onUser(await prepare(peer, user, (social) => social.preferences({ phraseSaved: true })));
  }
  return (
    <Form onSubmit={() => run(restore)}>
      <TextArea
        label="Recovery phrase"
        hint="The 24 words that you saved. They never leave this device."
        rows={6}
        required
        spellcheck={false}
        autocomplete="off"
        autocapitalize="off"
        autofocus
        value={phrase}
        onValue={setPhrase}
      />
      <Problem text={problem} />
      <button class="primary">{isBusy ? 'Restoring…' : 'Restore my account'}</button>
    </Form>
  );
}

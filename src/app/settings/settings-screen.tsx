import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Preferences } from 'voile/social';
import { useSocial } from '../context.js';
import { useAction, useLive } from '../hooks.js';
import type { Place } from '../navigation.js';
import { Choice, Switch } from '../parts/fields.js';
import { Heading } from '../parts/heading.js';
import { Icon } from '../parts/icon.js';
import { Link } from '../parts/link.js';
import { Problem } from '../parts/states.js';
import { useShared } from '../shared-state.js';
import { chooseTheme, theme } from '../start/theme.js';
import { explain } from '../words.js';
import { DataSection } from './data.js';
import { NetworkSection } from './network.js';
import { NotificationsSection } from './notifications.js';
import { PasswordSection } from './password.js';
import { UsersSection } from './users.js';

const switches: [keyof Preferences, string, string][] = [
  [
    'listed',
    'List me in the directory',
    'Anyone who searches for your name, or sees a reply of yours, gets your link. That cannot be taken back from them.',
  ],
  ['publishFollows', 'Show whom I follow', 'To everyone who has your link.'],
  [
    'answerSearches',
    'Answer searches of my public posts',
    'People with your link can then tell when you are online.',
  ],
  [
    'readReceipts',
    'Send read receipts',
    'Contacts see when you have read a message. They always see that it arrived.',
  ],
];

export function SettingsScreen(): JSX.Element {
  return (
    <>
      <Heading title="Settings" />
      <UsersSection />
      <NotificationsSection />
      <PrivacySection />
      <PasswordSection />
      <LookSection />
      <DataSection />
      <section class="card">
        <ul class="entries">
          <PlaceRow to={{ screen: 'network' }} label="Network status" />
        </ul>
      </section>
      <NetworkSection />
    </>
  );
}

function PrivacySection(): JSX.Element {
  const social = useSocial();
  const { value: saved } = useLive(['preferences'], () => social.preferences());
  const { value: people } = useLive(['people'], () => social.people.list());
  const [chosen, setChosen] = useState<{ over?: Preferences; change: Partial<Preferences> }>({
    change: {},
  });
  const [problem, setProblem] = useState<string>();
  // A switch moves at once, and goes back if its change fails.
  const shown = { ...saved, ...(chosen.over === saved && chosen.change) };
  const set = (change: Partial<Preferences>): void => {
    setChosen({ over: saved, change: { ...shown, ...change } });
    setProblem(undefined);
    social.preferences(change).catch((error: unknown) => {
      setChosen({ change: {} });
      setProblem(explain(error));
    });
  };
  return (
    <section class="card">
      <h2>Privacy</h2>
      {saved &&
        switches.map(([name, label, hint]) => (
          <Switch
            key={name}
            label={label}
            hint={hint}
            checked={!!shown[name]}
            onValue={(value) => set({ [name]: value })}
          />
        ))}
      <Problem text={problem} />
      <ul class="entries divided">
        {(['muted', 'blocked'] as const).map((section) => (
          <PlaceRow
            key={section}
            to={{ screen: 'people', section }}
            label={section === 'muted' ? 'Muted people' : 'Blocked people'}
            count={people?.filter((person) => person[section]).length}
          />
        ))}
      </ul>
    </section>
  );
}

function PlaceRow({ to, label, count }: { to: Place; label: string; count?: number }): JSX.Element {
  return (
    <li>
      <Link class="entry-main place-row" to={to}>
        <span class="grow">{label}</span>
        <span class="quiet">{count}</span>
        <Icon name="right" />
      </Link>
    </li>
  );
}

function LookSection(): JSX.Element {
  const shown = useShared(theme);
  const { problem, run } = useAction();
  return (
    <section class="card">
      <h2>Appearance</h2>
      <Choice
        label="Theme"
        value={shown}
        options={[
          ['system', 'As the device'],
          ['light', 'Light'],
          ['dark', 'Dark'],
        ]}
        onValue={(value) => run(async () => chooseTheme(value))}
      />
      <Problem text={problem} />
    </section>
  );
}

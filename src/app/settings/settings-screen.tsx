import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Preferences } from 'voile/social';
import { useSocial } from '../context.js';
import { useAction, useLive } from '../hooks.js';
import { Choice, Switch } from '../parts/fields.js';
import { Heading } from '../parts/heading.js';
import { Problem } from '../parts/states.js';
import {
  applyTheme,
  deviceSettings,
  saveDeviceSettings,
  type DeviceSettings,
} from '../start/device-settings.js';
import { explain } from '../words.js';
import { DataSection } from './data.js';
import { NetworkSection } from './network.js';
import { PasswordSection } from './password.js';
import { UsersSection } from './users.js';

const switches: [keyof Preferences, string, string][] = [
  [
    'listed',
    'List me in the directory',
    'Anyone who searches for your name gets your link. That cannot be taken back from them.',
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
      <PrivacySection />
      <PasswordSection />
      <NetworkSection />
      <DataSection />
      <LookSection />
    </>
  );
}

function PrivacySection(): JSX.Element {
  const social = useSocial();
  const { value: saved } = useLive(['preferences'], () => social.preferences());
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
    </section>
  );
}

function LookSection(): JSX.Element {
  const [theme, setTheme] = useState(deviceSettings().theme);
  const { problem, run } = useAction();
  const choose = async (value: DeviceSettings['theme']): Promise<void> => {
    setTheme(value);
    applyTheme(value);
    saveDeviceSettings({ theme: value });
  };
  return (
    <section class="card">
      <h2>Appearance</h2>
      <Choice
        label="Theme"
        value={theme}
        options={[
          ['system', 'As the device'],
          ['light', 'Light'],
          ['dark', 'Dark'],
        ]}
        onValue={(value) => run(() => choose(value))}
      />
      <Problem text={problem} />
    </section>
  );
}

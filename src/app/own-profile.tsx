import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Profile } from 'voile/social';
import { CopyField, Problem } from './fields.js';
import type { Context } from './start-up.js';
import { explain } from './words.js';

const outcomes = {
  stored: 'Saved and published.',
  queued: 'Saved on this device. It is published once the network can be reached.',
};

export function OwnProfile({ social, user }: Context): JSX.Element {
  const [saved, setSaved] = useState<Profile>();
  const [typed, setTyped] = useState<Partial<Profile>>({});
  const [note, setNote] = useState('Changes are saved as you type.');
  const [problem, setProblem] = useState<string>();
  const queue = useRef<{ fields?: Partial<Profile>; running: boolean }>({ running: false });

  useEffect(() => {
    social.profiles.get(user).then(setSaved, (error: unknown) => setProblem(explain(error)));
  }, [social, user]);

  /** One write at a time. What is typed meanwhile goes in the next. */
  async function save(edit: Partial<Profile>): Promise<void> {
    const state = queue.current;
    setTyped((before) => ({ ...before, ...edit }));
    state.fields = { ...state.fields, ...edit };
    if (state.running) return;
    state.running = true;
    setNote('Saving…');
    let fields: Partial<Profile> | undefined;
    try {
      let outcome: keyof typeof outcomes = 'stored';
      while ((fields = state.fields)) {
        state.fields = undefined;
        outcome = (await social.profiles.update(user, fields)).state;
      }
      setNote(outcomes[outcome]);
      setProblem(undefined);
    } catch (error) {
      state.fields = { ...fields, ...state.fields };
      setNote('Not saved.');
      setProblem(explain(error));
    }
    state.running = false;
  }

  const { name = '', bio = '' } = { ...saved, ...typed };
  return (
    <section>
      <h2>Your profile</h2>
      <label>
        Name
        <input
          value={name}
          maxLength={100}
          onInput={({ currentTarget }) => void save({ name: currentTarget.value })}
        />
      </label>
      <label>
        About you
        <textarea
          value={bio}
          rows={2}
          maxLength={2000}
          onInput={({ currentTarget }) => void save({ bio: currentTarget.value })}
        />
      </label>
      <p class="quiet" role="status">
        {note}
      </p>
      <Problem text={problem} />
      <CopyField label="Your ID: anyone who has it can read your profile" value={user} />
    </section>
  );
}

// Chooses who can read a post.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useSocial } from '../context.js';
import { useLoad } from '../hooks.js';
import { Dialog } from '../parts/dialog.js';
import { Segments, Switch } from '../parts/fields.js';
import { Icon } from '../parts/icon.js';
import { Avatar, Name } from '../people/person.js';
import { useShared, type SharedState } from '../shared-state.js';
import { counted } from '../words.js';
import type { Draft } from './drafts.js';

export function Audience({ draft }: { draft: SharedState<Draft> }): JSX.Element {
  const { to, listed } = useShared(draft);
  const [isOpen, setOpen] = useState(false);
  const chosen = to && (to.length > 0 ? counted(to.length, 'person', 'people') : 'Only me');
  const text = chosen ?? (listed ? 'Public, searchable' : 'Public');
  return (
    <>
      <button
        type="button"
        class="plain"
        aria-label={`Who can read it: ${text}`}
        onClick={() => setOpen(true)}
      >
        <Icon name={to ? 'lock' : 'network'} />
        {text}
      </button>
      {isOpen && <Chooser draft={draft} onClose={() => setOpen(false)} />}
    </>
  );
}

function Chooser({
  draft,
  onClose,
}: {
  draft: SharedState<Draft>;
  onClose: () => void;
}): JSX.Element {
  const { people } = useSocial();
  const { to, listed = false } = useShared(draft);
  const { value: known = [] } = useLoad(() => people.list(), []);
  const users = [
    ...new Set([
      ...known.filter(({ contact, following }) => contact || following).map(({ user }) => user),
      ...(to ?? []),
    ]),
  ];
  const set = (change: Partial<Draft>): void => draft.set({ ...draft.value, ...change });
  return (
    <Dialog title="Who can read this post?" onClose={onClose}>
      <Segments
        label="Readers"
        value={!!to}
        options={[
          [false, 'Public'],
          [true, 'Chosen people'],
        ]}
        onValue={(isChosen) => set({ to: isChosen ? (to ?? []) : undefined, listed: false })}
      />
      {to ? (
        <>
          <p class="hint">
            {users.length > 0
              ? 'It shows in their feed if they follow you.'
              : 'Follow someone or chat with them, and you can choose them here.'}
          </p>
          <ul class="entries">
            {users.map((user) => (
              <li key={user} class="entry">
                <label class="entry-main">
                  <input
                    type="checkbox"
                    checked={to.includes(user)}
                    onChange={(event) =>
                      set({
                        to: event.currentTarget.checked
                          ? [...to, user]
                          : to.filter((other) => other !== user),
                      })
                    }
                  />
                  <Avatar user={user} size="small" />
                  <Name user={user} />
                </label>
              </li>
            ))}
          </ul>
        </>
      ) : (
        <>
          <p>Whoever has your link can read it.</p>
          <Switch
            label="Let strangers find it"
            hint="Anyone who searches the network for one of its #tags or main words gets the post, and with it your link."
            checked={listed}
            onValue={(value) => set({ listed: value })}
          />
        </>
      )}
      <div class="row end">
        <button type="button" class="primary" onClick={onClose}>
          Done
        </button>
      </div>
    </Dialog>
  );
}

import type { JSX } from 'preact';
import { useSocial } from '../context.js';
import { useLive } from '../hooks.js';
import { Heading } from '../parts/heading.js';
import { OpenLink } from '../parts/open-link.js';
import { Empty, Pending } from '../parts/states.js';
import { PersonRow } from './person.js';

const groups = [
  ['following', 'Following'],
  ['muted', 'Muted'],
  ['blocked', 'Blocked'],
] as const;

export function PeopleScreen(): JSX.Element {
  const { people } = useSocial();
  const all = useLive(['people'], () => people.list());
  const filled = groups
    .map(([name, title]) => ({ title, members: all.value?.filter((person) => person[name]) ?? [] }))
    .filter(({ members }) => members.length > 0);
  return (
    <>
      <Heading title="People" hasBack />
      <section class="card">
        <OpenLink label="Someone’s invite link" />
      </section>
      <Pending of={all} />
      {all.value && filled.length === 0 && (
        <Empty icon="profile" title="You follow nobody yet">
          <p>Ask a friend for their invite link.</p>
        </Empty>
      )}
      {filled.map(({ title, members }) => (
        <section key={title} class="card">
          <h2>{title}</h2>
          <ul class="entries">
            {members.map(({ user }) => (
              <PersonRow key={user} user={user} />
            ))}
          </ul>
        </section>
      ))}
    </>
  );
}

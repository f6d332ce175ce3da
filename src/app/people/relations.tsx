// What the user can do about another.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Person, Relation } from 'voile/social';
import { hasCode } from '../../api/errors.js';
import { useDevice, useSocial } from '../context.js';
import { useLoad, useScreenState, useSubscription } from '../hooks.js';
import { Confirm } from '../parts/dialog.js';
import { Field, Form, Switch } from '../parts/fields.js';
import { Icon } from '../parts/icon.js';
import { Link } from '../parts/link.js';
import { QueryContext } from '../parts/marked.js';
import { ShareButton } from '../parts/share-dialog.js';
import { Pending, Problem } from '../parts/states.js';
import { PostCard } from '../posts/post-card.js';
import { counted, explain, formatSize } from '../words.js';
import { PersonRow } from './person.js';
import { useProfile } from './profiles.js';
import { explainForRelation, meanings } from './relation-words.js';

export function Relations({ person }: { person: Person }): JSX.Element {
  const { people } = useSocial();
  const { user, following, muted, blocked } = person;
  const [problem, setProblem] = useState<string>();
  const [section, setSection] = useScreenState('section', '');
  const { isAlias } = useProfile(user);
  const hasMore = section === 'more';
  const [isBlocking, setBlocking] = useState(false);
  const set = (relation: Partial<Relation>): void => {
    setProblem(undefined);
    people.set(user, relation).catch((error: unknown) => setProblem(explainForRelation(error)));
  };
  if (blocked) {
    return (
      <div class="row wrap">
        <button type="button" onClick={() => set({ blocked: false })}>
          Unblock
        </button>
        <Problem text={problem} />
      </div>
    );
  }
  if (isAlias) {
    return (
      <>
        <p class="hint">
          This is an alias for replies, which shows nothing else of its user. To follow or message
          them, ask them for an invite.
        </p>
        <Switch
          label="Mute"
          hint="Hides the replies of this alias. They are not told."
          checked={muted}
          onValue={(value) => set({ muted: value })}
        />
        <Problem text={problem} />
      </>
    );
  }
  return (
    <>
      <div class="row wrap relations">
        <button
          type="button"
          class={following ? '' : 'primary'}
          onClick={() => set({ following: !following })}
        >
          {following ? 'Unfollow' : 'Follow'}
        </button>
        <Link class="button" to={{ screen: 'chat', user }}>
          Message
        </Link>
        <button
          type="button"
          class="round"
          aria-label="More"
          aria-expanded={hasMore}
          onClick={() => setSection(hasMore ? '' : 'more')}
        >
          <Icon name="more" />
        </button>
        {muted && !hasMore && (
          <button type="button" onClick={() => set({ muted: false })}>
            Unmute
          </button>
        )}
      </div>
      <Problem text={problem} />
      {hasMore && (
        <div class="stack divided">
          <Switch
            label="Mute"
            hint={meanings.muted}
            checked={muted}
            onValue={(value) => set({ muted: value })}
          />
          <MirrorSwitch user={user} />
          <Ask user={user} />
          <TheirFollows user={user} />
          <p class="hint">
            Names are not unique. To be sure who this is, compare the whole ID with theirs:{' '}
            <code>{user}</code>
          </p>
          <div class="row wrap">
            <ShareButton invite={{ user }}>Share profile</ShareButton>
            <button type="button" class="danger" onClick={() => setBlocking(true)}>
              Block
            </button>
          </div>
        </div>
      )}
      {isBlocking && (
        <Confirm
          title="Block this person?"
          action="Block"
          onConfirm={() => people.set(user, { blocked: true })}
          onClose={() => setBlocking(false)}
        >
          {meanings.blocked}
        </Confirm>
      )}
    </>
  );
}

function MirrorSwitch({ user }: { user: string }): JSX.Element {
  const { mirrors } = useDevice();
  const { value: mirror, reload } = useLoad(
    async () => (await (await mirrors).list()).find((each) => each.user === user),
    [],
  );
  useSubscription(async () => (await mirrors).onChange(reload), []);
  const [wanted, setWanted] = useState<boolean>();
  const [problem, setProblem] = useState<string>();
  const change = (isOn: boolean): void => {
    setWanted(isOn);
    setProblem(undefined);
    void mirrors
      .then<unknown>((all) => (isOn ? all.add(user) : all.remove(user)))
      .catch((error: unknown) => {
        setWanted(undefined);
        setProblem(explain(error));
      })
      .finally(reload);
  };
  const held =
    mirror &&
    `You hold ${counted(mirror.posts, 'post')} and ${counted(mirror.files, 'file')} (${formatSize(mirror.bytes)}).`;
  return (
    <>
      <Switch
        label="Keep a mirror"
        hint={`This device serves their public posts and files while they are away. ${held ?? ''}`}
        checked={wanted ?? !!mirror}
        onValue={change}
      />
      <Problem text={problem} />
    </>
  );
}

function Ask({ user }: { user: string }): JSX.Element {
  const { search } = useSocial();
  const [text, setText] = useState('');
  const [asked, setAsked] = useState<{ query: string }>();
  const found = useLoad(
    async (signal) => asked && search.ask(user, asked.query, { signal }),
    [asked],
  );
  const words = (error: unknown): string =>
    hasCode(error, 'not-found')
      ? 'They have not allowed searches.'
      : 'Their device does not answer. It may be offline.';
  return (
    <>
      <Form class="row bottom" onSubmit={() => setAsked({ query: text })}>
        <Field
          label="Search their posts"
          type="search"
          required
          maxLength={200}
          value={text}
          onValue={setText}
        />
        <button>Ask</button>
      </Form>
      {asked && (
        <Pending of={found} words={words}>
          Asking…
        </Pending>
      )}
      {found.value?.length === 0 && <p class="quiet">No post has those words.</p>}
      <QueryContext.Provider value={asked?.query ?? ''}>
        {found.value?.map((post) => (
          <PostCard key={post.id} post={post} />
        ))}
      </QueryContext.Provider>
    </>
  );
}

function TheirFollows({ user }: { user: string }): JSX.Element | null {
  const { people } = useSocial();
  const { value: follows } = useLoad((signal) => people.followedBy(user, { signal }), []);
  if (!follows?.length) return null;
  return (
    <>
      <h3>They follow</h3>
      <ul class="entries people">
        {follows.slice(0, 50).map((other) => (
          <PersonRow key={other} user={other} />
        ))}
      </ul>
    </>
  );
}

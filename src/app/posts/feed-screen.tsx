import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Composer } from '../composer/composer.js';
import { useDraft } from '../composer/kept-drafts.js';
import { useSocial } from '../context.js';
import { useLive } from '../hooks.js';
import { go } from '../navigation.js';
import { Segments } from '../parts/fields.js';
import { Heading } from '../parts/heading.js';
import { OpenLink } from '../parts/open-link.js';
import { ShareButton } from '../parts/share-dialog.js';
import { Empty } from '../parts/states.js';
import { Audience } from './audience.js';
import { PostList } from './post-list.js';

function Tabs({ value }: { value: 'feed' | 'replies' }): JSX.Element {
  return (
    <Segments
      label="Show"
      value={value}
      options={[
        ['feed', 'Posts'],
        ['replies', 'Replies to you'],
      ]}
      onValue={(screen) => screen === value || go({ screen })}
    />
  );
}

/** Says that the feed is not whole yet. One person who was just followed is fetched too soon for that. */
function Fetching(): JSX.Element | null {
  const social = useSocial();
  const { value: status } = useLive(['status', 'people'], () => social.status());
  const [isShown, setShown] = useState(false);
  const left = status?.unfetched ?? 0;
  if (isShown ? left === 0 : left > 1) setShown(!isShown);
  if (!isShown || left === 0) return null;
  return (
    <p class="quiet fetching">
      Fetching the posts of {left} more {left === 1 ? 'person' : 'people'}…
    </p>
  );
}

/** Shows nothing while follows or their posts may still come. */
function EmptyFeed(): JSX.Element | null {
  const social = useSocial();
  const { user } = social;
  const { value: isComing = true } = useLive(['status', 'people', 'profile'], async () => {
    const [{ restored, empty, unfetched = 0 }, { name }] = await Promise.all([
      social.status(),
      social.profiles.get(user),
    ]);
    return unfetched > 1 || (!restored && !empty && name === '');
  });
  if (isComing) return null;
  return (
    <Empty icon="feed" title="Your feed starts with a friend">
      <p>
        Send them your invite link, or open theirs. The posts of people whom you follow show here.
      </p>
      <ShareButton class="primary" invite={{ user }}>
        Invite a friend
      </ShareButton>
      <OpenLink label="A friend’s invite link" />
    </Empty>
  );
}

export function FeedScreen(): JSX.Element {
  const { posts } = useSocial();
  const draft = useDraft('post');
  return (
    <>
      <Heading title="Feed" />
      <Tabs value="feed" />
      <Composer
        name="post"
        label="What’s new?"
        action="Post"
        onSend={({ text, attachments, to, listed }) =>
          posts.create({ text, attachments, to, listed })
        }
      >
        <Audience draft={draft} />
      </Composer>
      <Fetching />
      <PostList name="feed" load={(options) => posts.feed(options)}>
        <EmptyFeed />
      </PostList>
    </>
  );
}

export function RepliesScreen(): JSX.Element {
  const { posts } = useSocial();
  return (
    <>
      <Heading title="Feed" />
      <Tabs value="replies" />
      <PostList name="replies" load={(options) => posts.answers(options)}>
        <Empty icon="reply" title="No replies yet">
          <p>When someone answers a post of yours, it shows here.</p>
        </Empty>
      </PostList>
    </>
  );
}

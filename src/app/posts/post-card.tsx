import type { JSX } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { Post } from 'voile/social';
import { useSocial } from '../context.js';
import { Attachments } from '../files/attachments.js';
import { useChanges } from '../hooks.js';
import { Icon } from '../parts/icon.js';
import { Link } from '../parts/link.js';
import { QueryContext } from '../parts/marked.js';
import { fromFirstMatch } from '../parts/matches.js';
import { RichText } from '../parts/rich-text.js';
import { Age } from '../parts/time.js';
import { Avatar, Name } from '../people/person.js';
import { counted } from '../words.js';
import { OwnPostMenu } from './own-post-menu.js';
import { Reactions } from './reactions.js';
import { Readers } from './readers.js';

interface Props {
  post: Post;
  /** It may have changed since it was loaded. */
  isStale?: boolean;
  /** Its part in the open thread, where it is plain what it answers, and all of it shows. */
  inThread?: 'subject' | 'reply';
}

/** The post as it is now, or nothing once it is deleted. */
function useCurrent(given: Post, isStale: boolean | undefined): Post | undefined {
  const { posts } = useSocial();
  const [newer, setNewer] = useState<{ of: Post; post: Post | undefined }>();
  // Offline, what is on the screen is the best there is.
  const refresh = (): void =>
    void posts.get(given).then(
      (found) => setNewer({ of: given, post: found }),
      () => {},
    );
  useChanges((change) => change.kind === 'posts' && change.user === given.author && refresh());
  useEffect(() => {
    if (isStale) refresh();
  }, []);
  return newer?.of === given ? newer.post : given;
}

export function PostCard({ post: given, isStale, inThread }: Props): JSX.Element | null {
  const { user } = useSocial();
  const post = useCurrent(given, isStale);
  if (!post) return null;

  const { author, id, replyTo } = post;
  return (
    <article class="card post">
      <div class="row post-head">
        <Link class="entry-main" to={{ screen: 'person', user: author }}>
          <Avatar user={author} />
          <Name user={author} />
        </Link>
        <span class="quiet">
          {post.edited && 'edited · '}
          <Age of={post.time} />
        </span>
      </div>
      {replyTo && !inThread && (
        <Link class="note" to={{ screen: 'post', post: replyTo }}>
          <Icon name="reply" />
          In reply to <Name user={replyTo.author} />
        </Link>
      )}
      {post.private && <Readers post={post} />}
      {inThread ? <RichText text={post.text} /> : <FoldedText text={post.text} />}
      <Attachments from={author} files={post.attachments} />
      {(post.queued || given.awaitsAuthor) && (
        <p class="note delay">
          <Icon name="clock" />
          {post.queued
            ? 'Waiting to be sent'
            : 'Only your followers see this here until the post’s author adds it, which may wait for their next post.'}
        </p>
      )}
      <div class="row post-actions">
        <div class="row wrap grow">
          {inThread !== 'subject' && (
            <Link class="button plain" to={{ screen: 'post', post: { author, id } }}>
              <Icon name="messages" />
              {post.replies > 0 ? counted(post.replies, 'reply', 'replies') : 'Reply'}
            </Link>
          )}
          <Reactions post={post} />
        </div>
        {author === user && <OwnPostMenu post={post} />}
      </div>
    </article>
  );
}

/** Of a long text it shows the start, or in a search the part that matched. */
function FoldedText({ text }: { text: string }): JSX.Element {
  const query = useContext(QueryContext);
  const [isUnfolded, setUnfolded] = useState(false);
  const isLong = text.length > 700 || text.split('\n').length > 10;
  if (isUnfolded || !isLong) return <RichText text={text} />;
  return (
    <>
      <RichText text={fromFirstMatch(text, query, 40)} class="cut" />
      <button type="button" class="plain" onClick={() => setUnfolded(true)}>
        Show more
      </button>
    </>
  );
}

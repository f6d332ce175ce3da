import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Post } from 'voile/social';
import { useSocial } from '../context.js';
import { Attachments } from '../files/attachments.js';
import { useAction, useChanges } from '../hooks.js';
import { Confirm, Dialog } from '../parts/dialog.js';
import { Form, TextArea } from '../parts/fields.js';
import { Icon } from '../parts/icon.js';
import { Link } from '../parts/link.js';
import { RichText } from '../parts/rich-text.js';
import { Problem } from '../parts/states.js';
import { Age } from '../parts/time.js';
import { Avatar, Name } from '../people/person.js';
import { counted } from '../words.js';

const offered = ['❤️', '👍', '😂', '😮', '😢', '🎉'];

interface Props {
  post: Post;
  /** It may have changed since it was loaded. */
  isStale?: boolean;
  /** In a thread, where it is plain what it answers, and all of it shows. */
  isInThread?: boolean;
}

export function PostCard({ post: given, isStale, isInThread }: Props): JSX.Element | null {
  const { posts, user } = useSocial();
  const [newer, setNewer] = useState<{ of: Post; post: Post | undefined }>();
  const post = newer?.of === given ? newer.post : given;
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
  const [isWhole, setWhole] = useState(!!isInThread);
  if (!post) return null;

  const { author, id, text, replyTo } = post;
  const isCut = !isWhole && (text.length > 700 || text.split('\n').length > 10);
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
      {replyTo && !isInThread && (
        <Link class="note" to={{ screen: 'post', post: replyTo }}>
          <Icon name="reply" />
          In reply to <Name user={replyTo.author} />
        </Link>
      )}
      {post.private && (
        <p class="note">
          <Icon name="lock" />
          For chosen people only
        </p>
      )}
      <RichText text={text} class={isCut ? 'cut' : ''} />
      {isCut && (
        <button type="button" class="plain" onClick={() => setWhole(true)}>
          Show more
        </button>
      )}
      <Attachments from={author} files={post.attachments} />
      {post.queued && (
        <p class="note">
          <Icon name="clock" />
          Waiting to be sent
        </p>
      )}
      <div class="row wrap post-actions">
        <Link class="button plain" to={{ screen: 'post', post: { author, id } }}>
          <Icon name="messages" />
          {post.replies > 0 ? counted(post.replies, 'reply', 'replies') : 'Reply'}
        </Link>
        <Reactions post={post} />
        {author === user && <OwnActions post={post} />}
      </div>
    </article>
  );
}

function Reactions({ post }: { post: Post }): JSX.Element {
  const { posts } = useSocial();
  const [isChoosing, setChoosing] = useState(false);
  const { problem, run } = useAction();
  const unused = offered.filter(
    (emoji) => isChoosing && !post.reactions.some((each) => each.emoji === emoji),
  );
  const shown = [...post.reactions, ...unused.map((emoji) => ({ emoji, count: 0, own: false }))];
  const react = (emoji: string | null): void => {
    setChoosing(false);
    run(() => posts.react(post, emoji));
  };
  return (
    <>
      <button
        type="button"
        class="plain round"
        aria-label="React"
        aria-expanded={isChoosing}
        onClick={() => setChoosing(!isChoosing)}
      >
        <Icon name="react" />
      </button>
      {shown.map(({ emoji, count, own }) => (
        <button
          key={emoji}
          type="button"
          class="reaction"
          aria-pressed={own}
          onClick={() => react(own ? null : emoji)}
        >
          {emoji} {count > 0 && count}
        </button>
      ))}
      <Problem text={problem} />
    </>
  );
}

function OwnActions({ post }: { post: Post }): JSX.Element {
  const { posts } = useSocial();
  const [text, setText] = useState<string>();
  const [isDeleting, setDeleting] = useState(false);
  const { problem, run } = useAction();
  const close = (): void => setText(undefined);
  return (
    <div class="own-actions">
      <button type="button" class="plain" onClick={() => setText(post.text)}>
        Edit
      </button>
      <button type="button" class="plain" onClick={() => setDeleting(true)}>
        Delete
      </button>
      {text !== undefined && (
        <Dialog title="Edit post" onClose={close}>
          <Form onSubmit={() => run(() => posts.edit(post.id, { text }).then(close))}>
            <TextArea label="Text" rows={6} value={text} onValue={setText} />
            <Problem text={problem} />
            <div class="row end">
              <button class="primary">Save</button>
            </div>
          </Form>
        </Dialog>
      )}
      {isDeleting && (
        <Confirm
          title="Delete this post?"
          action="Delete post"
          onConfirm={() => posts.delete(post.id)}
          onClose={() => setDeleting(false)}
        >
          It leaves your followers’ feeds when they are next online. Anyone who has seen it may have
          kept a copy.
        </Confirm>
      )}
    </div>
  );
}

// A list of any length. It loads a page as its end comes near, and only the posts near the screen
// are in the document. While it is scrolled down, nothing moves: new posts wait behind a button.
import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { UserId } from 'voile';
import type { ItemPage, ListOptions, Post } from 'voile/social';
import { useChanges, useLoad } from '../hooks.js';
import { Pending, Problem, Waiting } from '../parts/states.js';
import { useNearness, Windowed } from '../parts/windowed.js';
import { explain } from '../words.js';
import { PostCard } from './post-card.js';

const [firstLimit, laterLimit, cardsAtOnce] = [9, 36, 3];
const [topPixels, cardPixels] = [300, 170];

type Load = (options: ListOptions) => Promise<ItemPage<Post>>;

interface Props {
  load: Load;
  /** If all are one user's. */
  author?: UserId;
  /** What shows if there are none. */
  children: ComponentChildren;
}

const keyOf = (post: Post | undefined): string => `${post?.id} ${post?.author}`;

export function PostList({ load, author, children }: Props): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const head = useLoad((signal) => load({ limit: firstLimit, signal }), []);
  const [first, setFirst] = useState<ItemPage<Post>>();
  const [later, setLater] = useState<ItemPage<Post>[]>([]);
  const changed = useMemo(() => new Set<UserId | undefined>(), [first]);
  const isListed = useRef(true);
  useChanges(({ kind, user }) => {
    if ((kind !== 'posts' && kind !== 'people') || (author && user !== author)) return;
    // Someone who is muted or blocked leaves the list at once.
    if (kind === 'people') isListed.current = false;
    changed.add(user);
    head.reload();
  });

  const show = (): void => {
    isListed.current = true;
    setFirst(head.value);
    setLater([]);
  };
  useLayoutEffect(() => {
    if (head.value === first) return undefined;
    const showAtTop = (): unknown => element.current!.offsetParent && scrollY < topPixels && show();
    if (!first?.items.length || !isListed.current) show();
    else showAtTop();
    addEventListener('scroll', showAtTop, { passive: true });
    addEventListener('arrival', showAtTop);
    return () => {
      removeEventListener('scroll', showAtTop);
      removeEventListener('arrival', showAtTop);
    };
  }, [head.value, first]);

  const pages = first ? [first, ...later] : [];
  // Preact skips an element that it has seen, so a new page costs the same however many there are.
  const shown = useMemo((): JSX.Element[] => [], [first]);
  for (const page of pages.slice(shown.length)) {
    shown.push(<Page key={shown.length} page={page} changed={changed} isFirst={page === first} />);
  }
  const next = pages.at(-1)?.next;
  const hasNew =
    !!first?.items.length && keyOf(head.value?.items[0] ?? first.items[0]) > keyOf(first.items[0]);
  return (
    <div ref={element} class="posts">
      {hasNew && (
        <button type="button" class="primary new-posts" onClick={() => scrollTo(0, 0)}>
          New posts
        </button>
      )}
      {!first && <Pending of={head} />}
      {first?.items.length === 0 && !next && children}
      {[...shown]}
      {next !== undefined && (
        <More
          key={next}
          load={() => load({ limit: laterLimit, after: next })}
          onPage={(page) => setLater([...later, page])}
        />
      )}
    </div>
  );
}

/** Only a few cards are laid out at a time, so that no frame is long. */
function Page({
  page: { items },
  changed,
  isFirst,
}: {
  page: ItemPage<Post>;
  changed: Set<UserId | undefined>;
  isFirst: boolean;
}): JSX.Element {
  const parts = useMemo(() => {
    const runs = Array.from({ length: Math.ceil(items.length / cardsAtOnce) }, (_, at) =>
      items.slice(at * cardsAtOnce, (at + 1) * cardsAtOnce),
    );
    return runs.map((posts) => ({
      posts,
      room: { height: isFirst ? undefined : posts.length * cardPixels },
    }));
  }, [items]);
  const room = useMemo(() => ({}), []);
  const cards = (posts: Post[]): JSX.Element[] =>
    posts.map((post) => (
      <PostCard key={keyOf(post)} post={post} isStale={changed.has(post.author)} />
    ));
  return (
    <Windowed room={room}>
      {() =>
        parts.map(({ posts, room: its }, at) => (
          <Windowed key={at} room={its}>
            {() => cards(posts)}
          </Windowed>
        ))
      }
    </Windowed>
  );
}

function More({
  load,
  onPage,
}: {
  load: () => Promise<ItemPage<Post>>;
  onPage: (page: ItemPage<Post>) => void;
}): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const [isWanted, setWanted] = useState(false);
  useNearness(element, (isNear) => isNear && setWanted(true));
  const { value, error, reload } = useLoad(async () => (isWanted ? load() : undefined), [isWanted]);
  useLayoutEffect(() => value && onPage(value), [value]);
  return (
    <div ref={element}>
      {error ? <Problem text={explain(error)} onRetry={reload} /> : <Waiting />}
    </div>
  );
}

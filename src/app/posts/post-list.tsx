// A list of any length. It loads a page as its end comes near, and only the pages near the screen
// are in the document. While it is scrolled down, nothing moves: new posts wait behind a button.
import type { ComponentChildren, JSX, RefObject } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { UserId } from 'voile';
import type { ItemPage, ListOptions, Post } from 'voile/social';
import { useChanges, useLoad } from '../hooks.js';
import { Pending, Problem, Waiting } from '../parts/states.js';
import { explain } from '../words.js';
import { PostCard } from './post-card.js';

const [limit, topPixels] = [12, 300];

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
  const head = useLoad((signal) => load({ limit, signal }), []);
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
      {pages.map((page, at) => (
        <Page key={at} page={page} changed={changed} />
      ))}
      {next !== undefined && (
        <More
          key={next}
          load={() => load({ limit, after: next })}
          onPage={(page) => setLater([...later, page])}
        />
      )}
    </div>
  );
}

/** `onNear` hears whether the element is within a screen or two. A hidden list is left as it is. */
function useNearness(
  element: RefObject<HTMLElement | null>,
  onNear: (isNear: boolean, height: number) => void,
): void {
  useEffect(() => {
    const look = (entries: IntersectionObserverEntry[]): void => {
      const { isIntersecting, boundingClientRect } = entries.at(-1)!;
      if (boundingClientRect.width > 0) onNear(isIntersecting, boundingClientRect.height);
    };
    const observer = new IntersectionObserver(look, { rootMargin: '1500px' });
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
}

function Page({
  page,
  changed,
}: {
  page: ItemPage<Post>;
  changed: Set<UserId | undefined>;
}): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const [gap, setGap] = useState<number>();
  useNearness(element, (isNear, height) => {
    // One that has the focus, an open dialog or a player in use stays.
    const isInUse =
      element.current!.matches(':focus-within') || !!element.current!.querySelector('audio, video');
    setGap(isNear || isInUse ? undefined : height);
  });
  return useMemo(
    () => (
      <div ref={element} class="page" style={{ height: gap === undefined ? '' : `${gap}px` }}>
        {gap === undefined &&
          page.items.map((post) => (
            <PostCard key={keyOf(post)} post={post} isStale={changed.has(post.author)} />
          ))}
      </div>
    ),
    [page, gap],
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

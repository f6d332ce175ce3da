// Keeps what is far from the screen out of the document, and holds its place.
import type { ComponentChildren, JSX, RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';

/** `onNear` hears whether the element is within a screen or two. A hidden one is left as it is. */
export function useNearness(
  element: RefObject<HTMLElement | null>,
  onNear: (isNear: boolean, height: number) => void,
): void {
  const latest = useRef(onNear);
  latest.current = onNear;
  useEffect(() => {
    const look = (entries: IntersectionObserverEntry[]): void => {
      const { isIntersecting, boundingClientRect } = entries.at(-1)!;
      if (element.current && boundingClientRect.width > 0) {
        latest.current(isIntersecting, boundingClientRect.height);
      }
    };
    const observer = new IntersectionObserver(look, { rootMargin: '1500px' });
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
}

interface Props {
  /** Outlives the element. With a height, it starts as an empty place of that many pixels. */
  room: { height?: number };
  children: () => ComponentChildren;
}

export function Windowed({ room, children }: Props): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const [gap, setGap] = useState(room.height);
  useNearness(element, (isNear, height) => {
    // One that has the focus, an open dialog or a player stays.
    const isInUse = element.current!.matches(':focus-within, :has(audio, video)');
    if (!isNear) room.height = height;
    setGap(isNear || isInUse ? undefined : height);
  });
  return (
    <div ref={element} class="page" style={{ height: gap === undefined ? '' : `${gap}px` }}>
      {gap === undefined && children()}
    </div>
  );
}

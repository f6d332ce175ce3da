// Shows pictures one at a time, as large as the screen allows. They lie on a strip that snaps, so
// the browser does the swiping.
import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Attachment } from 'voile/social';
import { Dialog } from '../parts/dialog.js';
import { Icon } from '../parts/icon.js';
import { Link } from '../parts/link.js';
import { shownName } from '../words.js';
import { PictureContent, usePicture } from './media.js';

const steps: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1 };

interface Props {
  pictures: Attachment[];
  /** The index of the one to start with. */
  first: number;
  onClose: () => void;
}

export function Viewer({ pictures, first, onClose }: Props): JSX.Element {
  const strip = useRef<HTMLDivElement>(null);
  const [at, setAt] = useState(first);
  const { name, link } = pictures[at] ?? pictures[0]!;
  /** Where the strip was last put, or swiped to. */
  const position = useRef({ index: first, width: 0 });
  const turnBy = (step: number): void => {
    const index = (position.current.index + step + pictures.length) % pictures.length;
    const { width } = strip.current!.getBoundingClientRect();
    position.current = { index, width };
    strip.current!.scrollTo(index * width, 0);
    setAt(index);
  };
  const scrolled = (): void => {
    // A scroll event comes with the next frame, by when the viewer may have closed.
    if (!strip.current) return;
    const { width } = strip.current.getBoundingClientRect();
    // Turning a phone scrolls the strip too, and must not change the picture.
    if (width !== position.current.width) return;
    setAt((position.current.index = Math.round(strip.current.scrollLeft / width)));
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => turnBy(0));
    observer.observe(strip.current!);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => {
    const pressed = (event: KeyboardEvent): void => {
      const step = steps[event.key];
      // With Alt or Command, an arrow is the browser's Back or Forward.
      if (!step || event.altKey || event.metaKey) return;
      event.preventDefault();
      turnBy(step);
    };
    addEventListener('keydown', pressed);
    return () => removeEventListener('keydown', pressed);
  }, []);

  const arrow = (label: string, icon: 'left' | 'right', step: number): JSX.Element => (
    <button type="button" class="round" aria-label={label} onClick={() => turnBy(step)}>
      <Icon name={icon} />
    </button>
  );
  return (
    <Dialog
      title={shownName(name, 'A picture')}
      isFullScreen
      actions={
        <Link class="button plain round" aria-label="Save or share" to={{ screen: 'file', link }}>
          <Icon name="save" />
        </Link>
      }
      onClose={onClose}
    >
      <div
        ref={strip}
        class="viewer-strip"
        role="group"
        aria-label="Pictures"
        tabIndex={0}
        onScroll={scrolled}
      >
        {pictures.map((picture, index) => (
          <Slide key={index} picture={picture} isCurrent={index === at} />
        ))}
      </div>
      {pictures.length > 1 && (
        <div class="row viewer-pager">
          {arrow('Previous picture', 'left', -1)}
          <p role="status">
            {at + 1} of {pictures.length}
          </p>
          {arrow('Next picture', 'right', 1)}
        </div>
      )}
    </Dialog>
  );
}

function Slide({ picture, isCurrent }: { picture: Attachment; isCurrent: boolean }): JSX.Element {
  return (
    <div class="viewer-slide" aria-hidden={!isCurrent} inert={!isCurrent}>
      <PictureContent name={picture.name} url={usePicture(picture)} />
    </div>
  );
}

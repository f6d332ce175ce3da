// Pictures, video and sound, shown in the page.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { playableTypes } from '../../../worker/service/messages.js';
import { onAbort } from '../../common/abort.js';
import { useDevice } from '../context.js';
import { useLoad, type Loaded } from '../hooks.js';
import { Icon } from '../parts/icon.js';
import { Pending, Problem } from '../parts/states.js';
import { explainForFile, shownName } from '../words.js';
import { ratioOf } from './picture-rows.js';
import { fetchPicture, mostPictureBytes, pictureTypes } from './pictures.js';
import { gather } from '../../common/gather.js';
import { streamAddress } from './streams.js';

export interface Shown {
  link: string;
  name: string;
  type: string;
  size: number;
  password?: string;
  path?: string;
  width?: number;
  height?: number;
}

export function kindOfMedia({ type, size }: Shown): 'picture' | 'video' | 'audio' | undefined {
  if (pictureTypes.test(type) && size <= mostPictureBytes) return 'picture';
  return playableTypes.test(type) ? (type.slice(0, 5) as 'video' | 'audio') : undefined;
}

/** Fetches a picture, and gives an address for it that works while the component is shown. */
export function usePicture({ link, password, path }: Shown): Loaded<string> {
  const { peer, joined } = useDevice();
  return useLoad(
    (signal) => joined.then(() => fetchPicture(peer.files, link, { password, path, signal })),
    [link, path],
  );
}

/** The picture, or why it is not there yet. */
export function PictureContent({ name, url }: { name: string; url: Loaded<string> }): JSX.Element {
  if (!url.value) return <Pending of={url} words={explainForFile} />;
  return <img src={url.value} alt={shownName(name, 'A picture')} decoding="async" />;
}

/** A picture by itself, where its sides may be unknown until it has come. */
export function Picture(file: Shown): JSX.Element {
  const url = usePicture(file);
  return (
    <div class={url.value ? 'picture whole' : 'picture'} style={{ '--ratio': ratioOf(file) }}>
      <PictureContent name={file.name} url={url} />
    </div>
  );
}

/** A crop that fills its parent. */
export function Thumbnail({ file }: { file: Shown }): JSX.Element {
  const { value: url } = usePicture(file);
  return (
    <span class="thumbnail">
      {url ? <img src={url} alt={shownName(file.name, 'A picture')} /> : <Icon name="picture" />}
    </span>
  );
}

/** A player that has left the page would go on asking for its address, which is gone. */
function stopWhenRemoved(player: HTMLMediaElement | null): () => void {
  return () => {
    player?.removeAttribute('src');
    player?.load();
  };
}

export function Player({
  link,
  name,
  type,
  password,
  path,
  autoplay,
}: Shown & { autoplay?: boolean }): JSX.Element {
  const { files } = useDevice().peer;
  const [attempt, setAttempt] = useState(0);
  const [problem, setProblem] = useState<string>();
  const url = useLoad(
    async (signal) => {
      const { size } = await files.stat(link, { password, path, signal });
      const read = (offset = 0, length?: number): Promise<ReadableStream<Uint8Array>> =>
        files.read(link, { password, path, signal, offset, length });
      const onEnd = (outcome: string | { error: unknown }): unknown =>
        typeof outcome === 'object' && !signal.aborted && setProblem(explainForFile(outcome.error));
      const address = await streamAddress({ size, type, read, onEnd }, signal);
      if (address) return address;
      const whole = URL.createObjectURL(await gather(await read(), type));
      onAbort(signal, () => URL.revokeObjectURL(whole));
      return whole;
    },
    [link, path, attempt],
  );
  const retry = (): void => {
    setProblem(undefined);
    setAttempt(attempt + 1);
  };
  if (!url.value) return <Pending of={url} words={explainForFile} />;
  const Tag = type.startsWith('video') ? 'video' : 'audio';
  const failed = (): void =>
    setProblem((known) => known ?? 'This browser cannot play it. You can still save it.');
  return (
    <>
      <Tag
        ref={stopWhenRemoved}
        src={url.value}
        aria-label={shownName(name, Tag)}
        controls
        playsInline
        preload="metadata"
        autoplay={autoplay}
        onError={failed}
      />
      <Problem text={problem} onRetry={retry} />
    </>
  );
}

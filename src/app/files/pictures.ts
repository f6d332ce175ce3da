// Pictures. One from another user is shown only if its bytes are those of a format without scripts
// or outside references, whatever type it claims.
import type { Files } from 'voile';
import { onAbort } from '../../common/abort.js';
import { gather } from './saving.js';

export const pictureTypes = /^image\/(png|jpeg|gif|webp|avif)$/;
export const mostPictureBytes = 16 * 1024 * 1024;
const [mostPixels, postedSide, avatarSide, avatarBytes] = [60e6, 2560, 192, 24 * 1024];

const signatures: [RegExp, string][] = [
  [/^\x89PNG/, 'png'],
  [/^\xff\xd8\xff/, 'jpeg'],
  [/^GIF8/, 'gif'],
  [/^RIFF[^]{4}WEBP/, 'webp'],
  [/^[^]{4}ftypavi/, 'avif'],
];

/** A few bytes can claim a size that fills the memory. That shows before the pixels are decoded. */
export async function pictureUrl(blob: Blob, most = mostPixels): Promise<string> {
  const start = String.fromCharCode(...new Uint8Array(await blob.slice(0, 12).arrayBuffer()));
  const [, format] = signatures.find(([signature]) => signature.test(start)) ?? [];
  if (!format) throw new Error('This is not a picture that Voile shows');
  const image = new Image();
  await new Promise((resolve) => {
    image.onload = image.onerror = resolve;
    image.src = URL.createObjectURL(blob.slice(0, blob.size, `image/${format}`));
  });
  const pixels = image.naturalWidth * image.naturalHeight;
  if (pixels > 0 && pixels <= most) return image.src;
  URL.revokeObjectURL(image.src);
  throw new Error('This picture is damaged, or too large to show');
}

/** The address works until the signal fires. */
export async function fetchPicture(
  files: Files,
  link: string,
  options: { password?: string; path?: string; signal: AbortSignal },
): Promise<string> {
  const { signal } = options;
  const url = await pictureUrl(
    await gather(await files.read(link, { ...options, length: mostPictureBytes })),
  );
  onAbort(signal, () => URL.revokeObjectURL(url));
  return url;
}

async function drawn(
  bitmap: ImageBitmap,
  width: number,
  height: number,
  type: string,
  quality: number,
): Promise<Blob> {
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d')!;
  const scale = Math.max(width / bitmap.width, height / bitmap.height);
  const [wide, high] = [bitmap.width * scale, bitmap.height * scale];
  context.imageSmoothingQuality = 'high';
  context.fillStyle = '#fff';
  if (type === 'image/jpeg') context.fillRect(0, 0, width, height);
  context.drawImage(bitmap, (width - wide) / 2, (height - high) / 2, wide, high);
  return canvas.convertToBlob({ type, quality });
}

function decoded(file: File): Promise<ImageBitmap> {
  return createImageBitmap(file).catch(() => {
    throw new Error('This picture cannot be read');
  });
}

/** A photo tells where and with what it was taken. Drawing it anew leaves only its pixels. */
export async function withoutMetadata(
  file: File,
): Promise<{ file: File; width?: number; height?: number }> {
  if (!pictureTypes.test(file.type)) return { file };
  const bitmap = await decoded(file);
  try {
    // It may move, and has no place for a location.
    if (file.type === 'image/gif') return { file, width: bitmap.width, height: bitmap.height };
    const scale = Math.min(1, postedSide / Math.max(bitmap.width, bitmap.height));
    const [width, height] = [bitmap.width, bitmap.height].map((side) =>
      Math.max(1, Math.round(side * scale)),
    ) as [number, number];
    const blob = await drawn(
      bitmap,
      width,
      height,
      file.type === 'image/avif' ? 'image/jpeg' : file.type,
      0.88,
    );
    const name =
      blob.type === file.type
        ? file.name
        : file.name.replace(/(\.\w+)?$/, `.${blob.type.slice(6)}`);
    return { file: new File([blob], name, { type: blob.type }), width, height };
  } finally {
    bitmap.close();
  }
}

export async function avatarFrom(file: File): Promise<Uint8Array> {
  const bitmap = await decoded(file);
  let blob = await drawn(bitmap, avatarSide, avatarSide, 'image/jpeg', 0.85);
  if (blob.size > avatarBytes) {
    blob = await drawn(bitmap, avatarSide, avatarSide, 'image/jpeg', 0.4);
  }
  bitmap.close();
  return new Uint8Array(await blob.arrayBuffer());
}

// Pictures. One from another user is shown only if its bytes are those of a format without scripts
// or outside references, whatever type it claims.
import type { Files } from 'voile';
import { onAbort } from '../../common/abort.js';
import { stripMetadata } from './metadata.js';

export const pictureTypes = /^image\/(png|jpeg|gif|webp|avif)$/;
export const mostPictureBytes = 16 * 1024 * 1024;
export const mostAvatarPixels = 1024 * 1024;
const [mostPixels, postedSide, avatarSide, avatarBytes] = [60e6, 2560, 192, 24 * 1024];

const signatures: [RegExp, string][] = [
  [/^\x89PNG/, 'png'],
  [/^\xff\xd8\xff/, 'jpeg'],
  [/^GIF8/, 'gif'],
  [/^RIFF[^]{4}WEBP/, 'webp'],
  [/^[^]{4}ftypavi/, 'avif'],
];

/** The type that a picture's first bytes show. */
async function typeOf(blob: Blob): Promise<string | undefined> {
  const start = String.fromCharCode(...new Uint8Array(await blob.slice(0, 12).arrayBuffer()));
  const [, format] = signatures.find(([signature]) => signature.test(start)) ?? [];
  return format && `image/${format}`;
}

/** A few bytes can claim a size that fills the memory. That shows before the pixels are decoded. */
export async function pictureUrl(blob: Blob, most = mostPixels): Promise<string> {
  const type = await typeOf(blob);
  if (!type) throw new Error('This is not a picture that Voile shows');
  const image = new Image();
  await new Promise((resolve) => {
    image.onload = image.onerror = resolve;
    image.src = URL.createObjectURL(blob.slice(0, blob.size, type));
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
  const url = await pictureUrl(await files.blob(link, { ...options, length: mostPictureBytes }));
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

async function withBitmap<Result>(
  file: File,
  use: (bitmap: ImageBitmap) => Promise<Result>,
): Promise<Result> {
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error('This picture cannot be read. Choose another, or save it again as a JPEG');
  });
  return use(bitmap).finally(() => bitmap.close());
}

/**
 * A browser that resists fingerprinting may answer a read of a canvas with stripes or a blank, and
 * no error. Others only add noise that nobody can see. The user can change that at any time.
 */
function canReadCanvas(): boolean {
  const [side, mostNoise] = [16, 8];
  const pattern = new ImageData(side, side);
  pattern.data.set(pattern.data.map((_, at) => (at % 4 === 3 ? 255 : (at * 37) % 251)));
  const context = new OffscreenCanvas(side, side).getContext('2d')!;
  context.putImageData(pattern, 0, 0);
  const { data } = context.getImageData(0, 0, side, side);
  return data.every((value, at) => Math.abs(value - pattern.data[at]!) <= mostNoise);
}

async function stripped(file: File): Promise<Blob | undefined> {
  return stripMetadata(new Uint8Array(await file.arrayBuffer()), (await typeOf(file)) ?? '');
}

function renamed(blob: Blob, { name, type }: File): File {
  const fitting = blob.type === type ? name : name.replace(/(\.\w+)?$/, `.${blob.type.slice(6)}`);
  return new File([blob], fitting, { type: blob.type });
}

/**
 * A photo tells where and with what it was taken. Drawing it anew leaves only its pixels. Where the
 * canvas cannot be read, the metadata is cut out of the file instead, and the photo keeps its size.
 */
export async function withoutMetadata(
  file: File,
): Promise<{ file: File; width?: number; height?: number }> {
  if (!pictureTypes.test(file.type)) return { file };
  return withBitmap(file, async (bitmap) => {
    const sides = { width: bitmap.width, height: bitmap.height };
    // A GIF may move, and has no place for a location.
    if ((await typeOf(file)) === 'image/gif') return { file, ...sides };
    if (!canReadCanvas()) {
      const blob = await stripped(file);
      if (blob) return { file: renamed(blob, file), ...sides };
      throw new Error(
        'This browser keeps Voile from redrawing pictures, and this one may tell where it was taken. Save it as a JPEG or PNG, or allow this site to use canvas data',
      );
    }
    const scale = Math.min(1, postedSide / Math.max(sides.width, sides.height));
    const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
    const [width, height] = [scaled(sides.width), scaled(sides.height)];
    const type = /png|webp/.test(file.type) ? file.type : 'image/jpeg';
    return { file: renamed(await drawn(bitmap, width, height, type, 0.88), file), width, height };
  });
}

async function avatarBlob(file: File, bitmap: ImageBitmap): Promise<Blob> {
  if (canReadCanvas()) {
    const fine = await drawn(bitmap, avatarSide, avatarSide, 'image/jpeg', 0.85);
    if (fine.size <= avatarBytes) return fine;
    return drawn(bitmap, avatarSide, avatarSide, 'image/jpeg', 0.4);
  }
  const blob = bitmap.width * bitmap.height <= mostAvatarPixels ? await stripped(file) : undefined;
  if (blob && blob.size <= avatarBytes) return blob;
  throw new Error(
    'This browser keeps Voile from making pictures smaller. Choose a small JPEG or PNG of up to 24 kB, or allow this site to use canvas data',
  );
}

export function avatarFrom(file: File): Promise<Blob> {
  return withBitmap(file, (bitmap) => avatarBlob(file, bitmap));
}

// What the app's pages and its service worker tell each other.

/** Formats that a browser only plays. Anything else is a download. */
export const playableTypes =
  /^(video|audio)\/(mp4|webm|ogg|mpeg|quicktime|x-matroska|(x-)?(wav|flac|m4a|aac))$/;

/** A page's answer to the token of a stream. With a `type` it is played, and otherwise saved as `name`. */
export interface Head {
  size?: number;
  type?: string;
  name?: string;
}

/** Asks for the next piece of a range, or for no more. */
export type Ask = { offset: number; length?: number } | 'cancel';

export type Piece = Uint8Array | 'done' | 'failed';

/** The person has tapped a notification. */
export const showMessages = { type: 'show messages' };

/** What another app has shared. */
export interface Shared {
  text: string;
  files: File[];
}

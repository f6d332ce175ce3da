import { unlessRefused } from './unless-refused.js';

/** `URL.parse` and `URL.canParse` are newer than the oldest browsers that Voile runs in. */
export function parseUrl(text: string): URL | undefined {
  return unlessRefused(() => new URL(text));
}

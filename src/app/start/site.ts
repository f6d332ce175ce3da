// What the site that serves the app says of its network, in `bootstrap.json`.
import * as v from 'valibot';
import { loadLocal, saveLocal, type Site } from './device-settings.js';

const schema = v.object({
  bootstrap: v.array(v.string()),
  host: v.optional(v.string()),
  needsKey: v.optional(v.boolean()),
});
type SiteFile = v.InferOutput<typeof schema>;

const [fetchTime, patience] = [5000, 300];

async function fetchFile(): Promise<SiteFile> {
  const response = await fetch('./bootstrap.json', {
    cache: 'no-store',
    signal: AbortSignal.timeout(fetchTime),
  });
  const file = v.parse(schema, await response.json());
  // A browser that gives no storage throws.
  Promise.resolve()
    .then(() => saveLocal('relays 1', file))
    .catch(() => {});
  return file;
}

/** Without HTTPS, a peer takes a host only by the name `localhost`. */
function hostUrl(): string {
  return new URL('.', location.href).href.replace(
    /^http:\/\/(127\.0\.0\.1|\[::1\])/,
    'http://localhost',
  );
}

/** The file from an earlier visit is soon used, so a site that is down delays nothing. */
export async function loadSite(): Promise<Site> {
  const known = v.safeParse(schema, loadLocal('relays 1'));
  const fetching = fetchFile().catch(() => undefined);
  const waiting = new Promise<undefined>((resolve) => setTimeout(resolve, patience));
  const file = known.success
    ? ((await Promise.race([fetching, waiting])) ?? known.output)
    : await fetching;
  return {
    relays: file?.bootstrap ?? [],
    host: file?.host ? hostUrl() : undefined,
    needsKey: !!file?.needsKey,
  };
}

// A host's `bootstrap.json`, which makes its URL an address. HTTPS ties the URL to the ID of the
// host's relay, and that relay's signature covers all else that a peer takes from the file.
import { base64urlnopad } from '@scure/base';
import * as v from 'valibot';
import { invalid } from '../../../api/arguments.js';
import { messageOf, VoileError } from '../../../api/errors.js';
import { parseUrl } from '../../../common/parse-url.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { limits } from '../../base/limits.js';
import type { Platform } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { addressProblem } from '../../base/wire/address.js';
import { idOf, listOf, validate } from '../../base/wire/cbor.js';
import { decodeRelayList, isAuthenticList, type RelayList } from '../../base/wire/relay-list.js';

/** A host, by the URL under which it serves `bootstrap.json`. The URL has no slash at its end. */
export interface HostEntry {
  url: string;
}

/** The file of a plain web server has only `bootstrap`. */
const schema = v.object({
  bootstrap: listOf(v.string(), limits.routing.bootstrapAddresses),
  host: v.optional(idOf<'peer'>()),
  lists: v.optional(listOf(v.string(), limits.hosts.relays)),
  needsKey: v.optional(v.boolean()),
});

export type HostJson = v.InferInput<typeof schema>;

export interface HostFile {
  bootstrap: string[];
  /** The host's own list, whose signature has been checked. */
  own: RelayList | undefined;
  /** The lists of all accepted hosts, unchecked. */
  lists: RelayList[];
}

export type FetchHost = (url: string, signal: AbortSignal) => Promise<HostFile>;

export function parseHostUrl(text: string, what: string): HostEntry {
  // The text is not repeated here, since it may hold a password or a network key.
  if (/[?#@]/.test(text)) {
    throw invalid(what, "a host's address is https://DOMAIN, with no query, fragment or user name");
  }
  const refuse = (why: string): VoileError =>
    invalid(`${what} ${JSON.stringify(text.slice(0, 120))}`, why);
  const parsed = parseUrl(text);
  if (!parsed) throw refuse('its host or port is malformed');
  const url = parsed.href.replace(/(\/bootstrap\.json|\/*)$/, '');
  const problem = addressProblem(socketAddressOf(url));
  if (problem) throw refuse(problem);
  // Without TLS, anyone on the way could forge the list of relays.
  if (url.startsWith('http:') && !/^(.*\.)?localhost$/.test(new URL(url).hostname)) {
    throw refuse(
      'it must start with ws://, wss://, tcp:// or udp:// for a relay, or with https:// for a host. A host on this machine is http://localhost:PORT',
    );
  }
  return { url };
}

/** A host's URL as a WebSocket address, for functions such as `isLocal` and `endpointOf`. */
export function socketAddressOf(url: string): string {
  return url.replace(/^http/, 'ws');
}

/** `hasKey` says whether this peer has a network key. The result fails with `unreachable`. */
export function hostFetcher(
  runtime: Runtime,
  fetchText: Platform['fetchText'],
  hasKey: boolean,
): FetchHost {
  const fetchFile = async (url: string, signal: AbortSignal): Promise<HostFile> => {
    if (!fetchText) throw new Error('this peer cannot use HTTPS');
    const text = await runtime.within(limits.hosts.fetchTime, 'its answer', signal, (timed) =>
      fetchText(`${url}/bootstrap.json`, limits.hosts.documentBytes, timed),
    );
    const json = validate(
      schema,
      unlessRefused((): unknown => JSON.parse(text)),
    );
    if (!json) throw new Error('its bootstrap.json is no list of relays');
    const lists = (json.lists ?? []).flatMap(
      (list) => unlessRefused(() => decodeRelayList(base64urlnopad.decode(list))) ?? [],
    );
    const own = lists.find(({ host }) => host.id === json.host);
    if (json.host && !(own && isAuthenticList(runtime.primitives, own))) {
      throw new Error('its bootstrap.json is damaged');
    }
    if (json.needsKey && !hasKey) throw new Error('it is private, and needs its network key');
    if (own && !json.needsKey && hasKey) {
      throw new Error('it has no network key, so a peer that has one cannot link to it');
    }
    return { bootstrap: json.bootstrap, own, lists };
  };
  return (url, signal) =>
    fetchFile(url, signal).catch((cause: unknown) => {
      throw new VoileError('unreachable', `could not join ${url}: ${messageOf(cause)}`, { cause });
    });
}

// An invite names a user or a file, relays, and the key of their network if it has one. In a web
// address it is the fragment, which a browser sends to no server.
//   https://app.example/#voile:user:1:VLD0:<key>:<secret>&relay=wss%3A%2F%2Frelay.example&key=<key>
import { checkList, checkOptions, checkString, invalid } from '../api/arguments.js';
import type { Invite } from './api.js';
import { checkLink, checkUser } from './checks.js';
import { limits } from './limits.js';
import { forms } from './schema.js';

const userPrefix = 'voile:user:1:';
const relayForm = /^(wss?|udp|tcp|https?):\/\/[!-~]{1,300}$/;

/**
 * Makes an invite or, with `app`, a web address that opens it in that app. Only the first four
 * relays are kept, and no `dns:` entry.
 *
 * @example
 * formatInvite({ user, relays: ['wss://relay.example'] }, 'https://app.example/');
 */
export function formatInvite(invite: Invite, app?: string): string {
  const given = checkOptions<
    { user?: string; file?: string; token?: string } & Pick<Invite, 'relays' | 'networkKey'>
  >('invite', invite, ['user', 'file', 'token', 'relays', 'networkKey']);
  if ((given.user === undefined) === (given.file === undefined)) {
    throw invalid('invite', 'give either `user` or `file`');
  }
  const { token } = given;
  if (token !== undefined && !(given.user && forms.token.test(checkString('token', token)))) {
    throw invalid('token', 'expected what people.createToken gives, beside `user`');
  }
  const relays = checkList('relays', given.relays ?? [], Infinity)
    .map(checkRelay)
    .filter((relay) => relayForm.test(relay))
    .slice(0, limits.inviteRelays);
  const parts = [
    given.user === undefined ? checkLink(given.file) : userPrefix + checkUser(given.user),
    ...(given.networkKey === undefined ? [] : [`key=${escaped(checkKey(given.networkKey))}`]),
    ...(token === undefined ? [] : [`token=${token}`]),
    ...relays.map((relay) => `relay=${escaped(relay)}`),
  ];
  return (app === undefined ? '' : `${checkString('app', app).split('#')[0]}#`) + parts.join('&');
}

/** A `dns:` entry is let through, so that a program can pass its whole `bootstrap` list. */
function checkRelay(value: unknown): string {
  const relay = checkString('relay', value);
  if (relayForm.test(relay) || relay.startsWith('dns:')) return relay;
  throw invalid(
    'relay',
    'expected an address that starts with https://, wss://, ws://, udp:// or tcp://',
  );
}

function checkKey(value: unknown): string {
  const key = checkString('networkKey', value);
  // Half of a surrogate pair cannot be percent-encoded.
  if (key !== '' && key.length <= limits.inviteKeyLength && !/\p{Cs}/u.test(key)) return key;
  throw invalid(
    'networkKey',
    `an invite takes a text of 1 to ${limits.inviteKeyLength} characters`,
  );
}

/**
 * Percent-encodes text, including characters that a reader would take for punctuation around an
 * invite.
 */
function escaped(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]|[.~-]$/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
}

/**
 * Finds the invite in a text. Also accepts a bare user ID or file link, and an invite that a mail
 * program has broken into lines.
 */
export function parseInvite(text: string): Invite {
  if (checkString('invite', text).length > 4096) throw invalid('invite', 'it is far too long');
  const joined = text.replace(/[\r\n][\s>]*/g, '');
  const [, found = '', rest = ''] =
    /(voile(?::|%3a)(?:[\w:-]|%3a)+|VLD0:[\w:-]+)((?:&[\w%=.~-]*[\w%])*)/i.exec(joined) ?? [];
  const name = found.replace(/%3a/gi, ':');
  const fields = new URLSearchParams(rest);
  const networkKey = fields.get('key');
  const relays = fields
    .getAll('relay')
    .filter((relay) => relayForm.test(relay))
    .slice(0, limits.inviteRelays);
  const network = {
    relays,
    ...(networkKey && networkKey.length <= limits.inviteKeyLength && { networkKey }),
  };
  if (forms.link.test(name)) return { file: name, ...network };
  const user = name.replace(userPrefix, '');
  const token = fields.get('token') ?? '';
  if (forms.user.test(user)) return { user, ...(forms.token.test(token) && { token }), ...network };
  if (/^voile:\w+:(?!1:)\d+:/.test(name)) {
    throw invalid('link', 'it is from a later release. Upgrade Voile to open it');
  }
  throw invalid('link', name ? 'it is cut short, or damaged' : "it is none of Voile's");
}

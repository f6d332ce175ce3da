import { expect, test } from 'vitest';
import { formatInvite, parseInvite } from './invite.js';

const key = `${'a-_'.repeat(14)}A`;
const [user, file] = [`VLD0:${key}:${key}`, `voile:file:1:VLD0:${key}:${key}`];
const relays = ['wss://relay.example/a?b=c&d#VLD0:x', 'udp://192.0.2.1:5150/hash'];

test.each([
  { user, relays },
  { file, relays },
  { user, relays: [] },
  { user, relays: ['https://voile.example'], networkKey: 'a key + & = # é, and a dot.' },
  { file, relays: [], networkKey: 'k'.repeat(256) },
])('an invite is all in the fragment, and is read back', (invite) => {
  const link = formatInvite(invite, 'https://app.example/sub/#old');
  expect(link.split('#')).toEqual(['https://app.example/sub/', expect.stringMatching(/^voile:/)]);
  for (const pasted of [
    link,
    formatInvite(invite),
    `See <${link}>.`,
    `${link}.`,
    `${link.slice(0, 60)}\n> ${link.slice(60)}`,
  ]) {
    expect(parseInvite(pasted)).toEqual(invite);
  }
});

test('a key that an invite cannot carry is refused', () => {
  for (const networkKey of ['', 'k'.repeat(257), 'half a pair \ud800', 7]) {
    expect(() => formatInvite({ user, networkKey })).toThrow(/Invalid networkKey/);
  }
});

test('a bare ID is an invite, and what is no relay is left out', () => {
  expect(parseInvite(` ${user} `)).toEqual({ user, relays: [] });
  expect(parseInvite(`voile:user:1:${user}&relay=javascript%3Aalert&relay=dns%3Aa.test`)).toEqual({
    user,
    relays: [],
  });
});

test.each([
  ['https://app.example/', /none of Voile's/],
  [`voile:user:1:${user.slice(0, -3)}`, /cut short/],
  [`voile:user:2:${user}`, /later release/],
  ['x'.repeat(5000), /too long/],
])('a bad invite gets its reason', (text, reason) => {
  expect(() => parseInvite(text)).toThrow(reason);
});

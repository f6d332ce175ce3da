// Text that people paste, and that programs pass in.
import assert from 'node:assert/strict';
import { utf8 } from '../../../src/core/base/crypto/bytes.js';
import { parseId } from '../../../src/core/base/crypto/ids.js';
import { hashPassword, verifyPassword } from '../../../src/core/base/crypto/password.js';
import { formatLink, parseLink } from '../../../src/core/data/files/file-link.js';
import { formatRoute, parseRoute } from '../../../src/core/talk/calls/route-text.js';
import { formatRecordKey, parseRecordKey } from '../../../src/core/data/records/record-key.js';
import { parseBootstrapEntry } from '../../../src/core/net/routing/bootstrap.js';
import { formatPhrase, parsePhrase } from '../../../src/core/identity/phrase.js';
import { newSeed } from '../../../src/core/identity/seed.js';
import { accountOf, parseUserId } from '../../../src/core/identity/user-id.js';
import * as address from '../../../src/core/base/wire/address.js';
import { formatInvite, parseInvite } from '../../../src/social/invite.js';
import {
  addresses,
  alice,
  blob,
  blockId,
  filled,
  newRuntime,
  primitives,
  textOf,
} from '../fixtures.js';

const { suites } = newRuntime();
export const user = accountOf(suites.vld0, filled(32)).id;
export const links = [{}, { key: filled(32) }, { key: filled(32), isLocked: true }].map((rest) =>
  formatLink({ root: blockId, ...rest }),
);

/** What is read must read the same once it has been formatted. */
function textForm(samples, parse, format, code = 'invalid-argument') {
  return {
    form: 'text',
    samples: samples.map(utf8),
    codes: [code],
    run(input) {
      const read = parse(textOf(input));
      assert.doesNotThrow(() => assert.deepEqual(parse(format(read)), read));
      return true;
    },
  };
}

/** Every question about an address that was let in has an answer. */
export function checkAddress(text) {
  const { host, port } = address.endpointOf(text);
  assert(
    !/^$|\.$/.test(host) && Number.isInteger(port) && port <= 65_535,
    'it has no host or port',
  );
  address.familyOf(text);
  address.subnetOf(text);
  address.isLoopback(host);
  const moved = address.withHost(text, '203.0.113.9');
  assert.deepEqual(address.endpointOf(moved), { host: '203.0.113.9', port });
  return text;
}

export const textTargets = {
  address: () =>
    textForm(
      [...addresses, 'ws://localhost.', 'tcp://0x7f.1:80'],
      (text) => address.parseAddress('address', text),
      checkAddress,
    ),

  bootstrap: () =>
    textForm(
      [
        `${addresses[0]}#${alice.id}`,
        addresses[3],
        'dns:example.org',
        'dns://[::1]:53/a.example',
        'https://voile.example:8443/a',
        'http://localhost:5150',
      ],
      parseBootstrapEntry,
      (entry) => {
        if (entry.url) return entry.url;
        if (entry.name) return `dns:${entry.server ? `//${entry.server}/` : ''}${entry.name}`;
        return checkAddress(entry.address) + (entry.id ? `#${entry.id}` : '');
      },
    ),

  'route-text': () =>
    textForm([formatRoute({ blob, secret: filled(32) })], parseRoute, formatRoute),

  'file-link': () =>
    textForm(
      [...links, `<https://app.example/#${links[1].replaceAll(':', '%3A')}&a=b>.`],
      parseLink,
      formatLink,
    ),

  invite: () =>
    textForm(
      [user, formatInvite({ user, relays: addresses }, 'https://app.example/'), ...links],
      parseInvite,
      (invite) => formatInvite(invite),
    ),

  'record-key': () =>
    textForm([blockId, user], (text) => parseRecordKey(suites, text), formatRecordKey),

  'peer-id': () => textForm([alice.id], (text) => parseId('ID', text), String),

  'user-id': () => textForm([user], parseUserId, ({ id }) => id),

  phrase() {
    const phrase = formatPhrase(newSeed(filled));
    const numbered = phrase.split(' ').map((word, place) => `${place + 1}. ${word}`);
    const samples = [phrase, numbered.toReversed().join('\n')];
    return textForm(samples, parsePhrase, formatPhrase, 'invalid-phrase');
  },

  'password-hash': async () => ({
    form: 'text',
    samples: [utf8(await hashPassword(primitives, filled(8), filled(16)))],
    run: (input) => verifyPassword(primitives, filled(8), textOf(input)),
  }),
};

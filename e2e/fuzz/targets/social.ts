// What other users write, and the archives that a user brings.
import assert from 'node:assert/strict';
import { makeZip } from 'client-zip';
import * as v from 'valibot';
import { concat, utf8 } from '../../../src/core/base/crypto/bytes.js';
import { decode, encode } from '../../../src/core/base/wire/cbor.js';
import { dataName } from '../../../src/social/archive/format.js';
import { unpack } from '../../../src/social/archive/unpack.js';
import { timePart } from '../../../src/social/ids.js';
import { createSocial } from '../../../src/social/index.js';
import { toJson } from '../../../src/social/json.js';
import { readLetter, writeLetter } from '../../../src/social/letter.js';
import { limits } from '../../../src/social/limits.js';
import { readerOf, sections } from '../../../src/social/schema.js';
import { readAll } from '../../support/common/assertions.js';
import { direct, filled, newSimulation, textOf } from '../fixtures.js';
import { report } from '../oracle.js';
import { links, user } from './text.js';

const time = 1.8e12;
const id = `${timePart(time)}0123abcd`;
const file = { link: links[1], name: 'a.png', size: 9, type: 'image/png', width: 3, height: 3 };
const content = { text: 'Land in sight', attachments: [file] };
const notice = { post: id, reply: id, emoji: '👍', private: true, gone: true };
const post = { author: user, id };
const response = `${id} ${user} reaction`;

/** By the kind of tree, the section and the key. */
const rows = {
  public: {
    profile: { name: 'Sailor', avatar: concat(Uint8Array.of(0x89), utf8('PNG')), listed: true },
    posts: { [id]: { ...content, replyTo: post, edited: time, listed: true } },
    tallies: { [id]: { reactions: [['👍', 2]], replies: [post], time } },
    follows: { 0: [user] },
  },
  private: {
    following: { [user]: true },
    muted: { [user]: true },
    blocked: { [user]: true },
    contacts: { [user]: { since: time, confirmed: true, knocked: time } },
    requests: { [user]: { text: 'Hello', time } },
    [`chat ${user}`]: { [id]: { ...content, time, own: true, receipt: 'read' } },
    [`emoji ${user}`]: { [`${id} own`]: { emoji: '🇫🇷', version: 1 } },
    [`erased ${user}`]: { [id]: true },
    deleted: { [`posts ${id}`]: true },
    former: { [user]: true },
    declined: { [user]: [id] },
    read: { [user]: id },
    unread: { [`${user} ${id}`]: true },
    audiences: { [id]: [user] },
    responses: { [response]: { emoji: '👍', time } },
    reactions: { [`${user} ${id}`]: { emoji: '👍', tally: 'a' } },
    files: { [file.link]: { ...file, time, replicas: 0 } },
    preferences: { listed: false },
    listings: { profile: { words: ['sailor'], time } },
  },
  shared: {
    mail: { [id]: { from: user, ...content } },
    signals: { [id]: { from: user, react: id, emoji: '👍', version: 1 } },
    notices: { [response]: { from: user, ...notice } },
  },
};

const archiveData = (kinds) =>
  utf8(
    JSON.stringify(
      { format: 'voile social archive', version: 1, user, files: {}, missing: [], ...kinds },
      (_key, value) =>
        value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value,
    ),
  );

function zipOf(data) {
  const lastModified = new Date(time);
  const entries = [
    { name: 'files/1/a.png', input: filled(9), lastModified },
    { name: dataName, input: data, lastModified },
  ];
  return readAll(makeZip(entries));
}

async function letters(runWith) {
  const simulation = await newSimulation();
  const { peer } = await simulation.addPeer({ ...direct, attach: false });
  const [from, to] = [await peer.users.create(), await peer.users.create()];
  const bodies = [
    { request: 'Hello', id, whole: true, ids: [id], version: 1 },
    { notice },
    { withdrawn: 2 },
  ];
  const write = (body) => writeLetter({ peer, user: from }, to, body);
  const read = (data) =>
    readLetter({ store: { get: async () => undefined }, peer, user: to }, data);
  return {
    form: 'json',
    ...(await runWith({ peer, from, to, bodies, write, read })),
    close: () => simulation.close(),
  };
}

export const socialTargets = {
  'social-rows'() {
    const row = v.tuple([v.picklist(Object.keys(sections)), v.string(), v.string(), v.unknown()]);
    return {
      form: 'cbor',
      samples: Object.entries(rows).flatMap(([kind, its]) =>
        Object.entries(its).flatMap(([section, values]) =>
          Object.entries(values).map((pair) => encode([kind, section, ...pair])),
        ),
      ),
      run(input) {
        const [kind, section, key, value] = decode(row, input) ?? [];
        const reader = kind && readerOf(kind, section);
        const read = reader?.read(key, value);
        if (read !== undefined) assert.deepEqual(reader.read(key, read), read);
        return read !== undefined;
      },
    };
  },

  letter: () =>
    letters(async ({ from, bodies, write, read }) => ({
      samples: await Promise.all(
        bodies.map(async (body) => utf8(textOf(await write(body)).trim())),
      ),
      async run(input) {
        const letter = await read(input);
        const isWritten = (body) => JSON.stringify({ ...body, from }) === JSON.stringify(letter);
        assert(!letter || bodies.some(isWritten), 'it took a forged letter');
        return letter;
      },
    })),

  /** Its sender signs whatever the input is. */
  'letter-body': () =>
    letters(({ peer, from, to, bodies, read }) => ({
      samples: bodies.map((body) => toJson(body)),
      async run(input) {
        const body = textOf(input);
        const signed = utf8(`voile social 1 letter\n${from}\n${to}\n${body}`);
        const signature = await peer.users.sign(from, signed);
        const letter = await read(toJson({ version: 1, from, body, signature }));
        if (letter) assert.equal(letter.from, from);
        return letter;
      },
    })),

  archive: async () => ({
    form: 'bytes',
    samples: [await zipOf(archiveData({ public: {}, private: {} }))],
    codes: ['invalid-argument', 'unsupported', 'too-large'],
    async run(input) {
      const { entries } = await unpack(new Blob([input]));
      let bytes = 0;
      for (const entry of entries) bytes += (await entry.blob()).size;
      const { expansion, dataBytes } = limits.archive;
      assert(bytes <= input.length * expansion + dataBytes, 'it unpacks to more than its bound');
      return true;
    },
  }),

  /** A user imports an archive with this `voile.json`, and looks at the result. */
  async 'archive-data'() {
    const simulation = await newSimulation(1);
    const { peer } = await simulation.addPeer(direct);
    const social = await createSocial(peer, { now: () => new Date(simulation.wall) });
    await social.sync();
    // The social layer has no other way to tell of its bugs.
    const { error } = console;
    console.error = report;
    const files = { [file.link]: 'files/1/a.png' };
    return {
      form: 'json',
      samples: ['public', 'private'].flatMap((kind) =>
        Object.entries(rows[kind]).map(([section, its]) =>
          archiveData({ public: {}, private: {}, files, [kind]: { [section]: its } }),
        ),
      ),
      codes: ['invalid-argument', 'unsupported', 'too-large'],
      quickRuns: 20,
      async run(input) {
        await social.import(new Blob([await zipOf(input)]));
        return [await social.posts.feed(), await social.profiles.get(social.user)];
      },
      async close() {
        await social.close();
        await simulation.close();
        console.error = error;
      },
    };
  },
};

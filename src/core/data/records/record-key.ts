// A record's key as text, `SUITE:id` or `SUITE:id:secret`, and its schema as programs write it.
import { base64urlnopad } from '@scure/base';
import {
  checkCount,
  checkList,
  checkOptions,
  checkRange,
  invalid,
  kindOf,
} from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type { Schema as GivenSchema } from '../../../api/records.js';
import { toId, type PublicKey, type RecordId } from '../../base/crypto/ids.js';
import { parseSuiteText } from '../../base/crypto/suite-texts.js';
import type { Suite, Suites } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import { nameOf, type RecordName } from '../../storage/records/entry.js';
import { encode } from '../../base/wire/cbor.js';
import { subkeyCountOf, type Schema } from '../../base/wire/records.js';

const { subkeys, inbox } = limits;

export interface RecordKey {
  id: RecordId;
  suite: Suite;
  secret: Uint8Array | undefined;
}

export function parseRecordKey(suites: Suites, value: unknown): RecordKey {
  const [suite, hash, secret] = parseSuiteText(suites, 'record key', value, 'hash', 'secret');
  return { id: toId(hash, suite.name), suite, secret };
}

export function formatRecordKey({ id, secret }: Omit<RecordKey, 'suite'>): string {
  return secret ? `${id}:${base64urlnopad.encode(secret)}` : id;
}

/** Parses a public key, or a user's ID, which starts with the user's public key. */
export function parsePublicKey(suites: Suites, what: string, value: unknown): PublicKey {
  const [suite, key] = parseSuiteText(suites, what, value, 'publicKey', 'secret');
  return toId(key, suite.name);
}

export function recordOf(
  suites: Suites,
  owner: PublicKey,
  given: GivenSchema,
  isPlain: boolean,
): RecordName {
  const descriptor = {
    owner,
    schema: parseSchema(suites, given),
    ...(isPlain && { plain: true as const }),
  };
  if (encode(descriptor).length <= limits.records.descriptorBytes) {
    return nameOf(suites.of(owner)!, descriptor);
  }
  throw new VoileError('too-large', "The keys of the schema's members are too long together");
}

export function schemaForPrograms(schema: Exclude<Schema, { kind: 'TREE' | 'LOG' }>): GivenSchema {
  if (schema.kind !== 'SMPL') return { ...schema };
  return { ...schema, members: schema.members.map(([key, count]) => ({ key, subkeys: count })) };
}

function parseSchema(suites: Suites, given: GivenSchema): Schema {
  if (given?.kind === 'INBOX') {
    const fields = checkOptions('schema', given, ['kind', 'capacity', 'days', 'work']);
    const field = (name: 'capacity' | 'days' | 'work'): number => {
      const [least, usual, most] = inbox[name];
      return checkRange(name, fields[name] ?? usual, least, most);
    };
    return { kind: 'INBOX', capacity: field('capacity'), days: field('days'), work: field('work') };
  }
  const schema = parseSubkeySchema(suites, given);
  checkRange('number of subkeys', subkeyCountOf(schema), 1, subkeys.count);
  return schema;
}

function parseSubkeySchema(suites: Suites, given: GivenSchema): Schema {
  if (given?.kind === 'DFLT') {
    return {
      kind: 'DFLT',
      subkeys: checkCount('subkeys', checkOptions('schema', given, ['kind', 'subkeys']).subkeys),
    };
  }
  if (given?.kind !== 'SMPL') {
    const got = typeof given === 'object' ? '' : `, got ${kindOf(given)}`;
    throw invalid('schema', `expected an object whose kind is 'DFLT', 'SMPL' or 'INBOX'${got}`);
  }
  const fields = checkOptions('schema', given, ['kind', 'subkeys', 'members']);
  const members = checkList('members', fields.members, subkeys.members).map(
    (member): [PublicKey, number] => {
      const { key, subkeys: count } = checkOptions(
        'member',
        member as (typeof given.members)[number],
        ['key', 'subkeys'],
      );
      return [parsePublicKey(suites, "member's key", key), checkCount("member's subkeys", count)];
    },
  );
  return { kind: 'SMPL', subkeys: checkCount('subkeys', fields.subkeys), members };
}

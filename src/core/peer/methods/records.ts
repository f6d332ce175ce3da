// `peer.records`.
import {
  checkFlag,
  checkFunction,
  checkList,
  checkOptions,
  checkRange,
  checkString,
  copyBytes,
  invalid,
} from '../../../api/arguments.js';
import type { NetworkOptions } from '../../../api/basics.js';
import type { RecordCopy, RecordInfo, Records, SubkeyChange } from '../../../api/records.js';
import { toHex } from '../../base/crypto/bytes.js';
import { parseSuiteName, parseSuiteText } from '../../base/crypto/suite-texts.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import { Letters } from '../../data/records/inboxes.js';
import { defaultSecret, OpenRecords, type OpenRecord } from '../../data/records/open-records.js';
import {
  formatRecordKey,
  parsePublicKey,
  parseRecordKey,
  recordOf,
  schemaForPrograms,
} from '../../data/records/record-key.js';
import { checkSubkey, checkWrite, show, Subkeys } from '../../data/records/subkeys.js';
import type { RecordName } from '../../storage/records/entry.js';
import type { UserId } from '../../identity/user-id.js';
import type { Schema } from '../../base/wire/records.js';
import { subscription, type ParsedOptions, type DataSession } from './context.js';
import { keyPairOf, newSigner } from './cryptography.js';
import { isolationOf } from './isolation.js';
import { inspectIn, parseRanges, parseSigner } from './record-arguments.js';
import { transactionOf } from './record-transaction.js';

export function recordsOf(api: DataSession, openRecords: OpenRecords): Records {
  const { parts, method, parseOptions, readOperation, writeOperation, resumeState } = api;
  const { runtime, recordParts, republisher, events } = parts;
  const { suites } = runtime;
  const subkeys = new Subkeys(runtime, recordParts);

  const require = (key: unknown): OpenRecord => openRecords.require(parseRecordKey(suites, key));
  const lettersOf = (open: OpenRecord): Letters => new Letters(runtime, recordParts, open);

  function contextOf<Options extends NetworkOptions>(
    open: OpenRecord,
    options: Options | undefined,
    ...others: (keyof Options & string)[]
  ): ParsedOptions {
    return parseOptions(options, open.isolation, ...others);
  }

  return {
    create: method(async (schema, options) => {
      const fields = checkOptions('options', options, [
        'signal',
        'safety',
        'owner',
        'suite',
        'secret',
        'poll',
      ]);
      const made =
        fields.owner === undefined
          ? newSigner(runtime, parseSuiteName(suites, fields.suite))
          : undefined;
      const owner = parseSigner(parts, fields.owner) ?? ((): Signer => made!);
      const { suite, id } = owner();
      if (parseSuiteName(suites, fields.suite ?? suite.name) !== suite) {
        throw invalid('suite', "it is not the owner's");
      }
      const record = recordOf(suites, id, schema, fields.secret === false);
      const secret = secretFor(record, fields.secret, owner());
      const key = { id: record.id, suite, secret };
      const given = parseOptions(options, id, 'owner', 'suite', 'secret', 'poll');
      const poll = parsePoll(record, fields.poll);
      const result = await writeOperation(record.id)('Making a record', given, (context) =>
        poll
          ? openRecords.createPolled(record, key, owner, poll, context)
          : openRecords.create(record, key, owner, !!made, context),
      );
      return { ...infoOf({ record, key }), ...result, ...(made && { keyPair: keyPairOf(made) }) };
    }),
    keyOf: method((schema, owner, secret) => {
      const signer =
        typeof owner === 'string'
          ? parts.users.find(owner as UserId)?.signer
          : parseSigner(parts, owner)?.();
      const record = recordOf(
        suites,
        signer?.id ?? parsePublicKey(suites, 'owner', owner),
        schema,
        secret === false,
      );
      return formatRecordKey({ id: record.id, secret: secretFor(record, secret, signer) });
    }),
    open: method(async (text, options) => {
      const key = parseRecordKey(suites, text);
      const given = parseOptions(options, key.id, 'writer');
      const writer = parseSigner(parts, options?.writer);
      return infoOf(
        await readOperation('Opening a record', given, (context) =>
          openRecords.open(key, writer, context),
        ),
      );
    }),
    close: method((key) => openRecords.close(parseRecordKey(suites, key).id)),
    delete: method((key) => openRecords.delete(parseRecordKey(suites, key).id)),
    list: method(() =>
      recordParts.copies
        .all()
        .flatMap(([id, { descriptor, own, pinned, queued }]): RecordCopy[] => {
          if (descriptor.schema.kind === 'TREE' || descriptor.schema.kind === 'LOG') return [];
          const key = openRecords.find(id)?.key ?? parseRecordKey(suites, own ?? pinned ?? id);
          return [{ ...infoOf({ record: { id, descriptor }, key }), queued: queued > 0 }];
        }),
    ),
    get: method(async (key, subkey, options) => {
      const open = require(key);
      const given = contextOf(open, options, 'refresh');
      const refresh = !!checkFlag('refresh', options?.refresh);
      checkSubkey(open, subkey);
      const found = await readOperation('Reading', given, (context) =>
        subkeys.read(open, subkey, refresh, context),
      );
      return found && show(open, found);
    }),
    set: method((key, subkey, data, options) => {
      const open = require(key);
      const write = checkWrite(
        open,
        subkey,
        copyBytes('value', data),
        parseSigner(parts, options?.writer),
      );
      const given = parseOptions(options, write.signer.id, 'writer', 'queue');
      const queue = checkFlag('queue', options?.queue) ?? true;
      return writeOperation(open.record.id)('Writing', given, (context) =>
        subkeys.set(open, write, queue, context),
      );
    }),
    watch: method(async (key, listener, options) => {
      const open = require(key);
      checkFunction('listener', listener);
      const given = contextOf(open, options, 'subkeys', 'expires', 'count');
      const { subkeys: ranges, expires, count } = options ?? {};
      if (expires !== undefined && !(expires instanceof Date && expires.getTime() >= 0)) {
        throw invalid('expires', 'expected a Date');
      }
      const watch = {
        subkeys: parseRanges(open, ranges),
        expires: expires?.getTime(),
        count: count === undefined ? count : checkRange('count', count, 1, Number.MAX_SAFE_INTEGER),
      };
      const report = (change: SubkeyChange): void => {
        events.emit('value', { record: key, ...change });
        runtime.notify(listener, change);
      };
      return subscription(
        await subkeys.watch(open, watch, report, given, resumeState?.cursorOf(listener)),
      );
    }),
    inspect: method((key, options) => {
      const open = require(key);
      return inspectIn(api, open, contextOf(open, options, 'subkeys', 'scope'), options);
    }),
    transaction: method((keys, options) =>
      transactionOf(
        api,
        checkList('records', keys, limits.transactions.records).map(require),
        options,
      ),
    ),

    post: method((key, data, options) => {
      const open = require(key);
      const [letters, letter] = [
        lettersOf(open),
        copyBytes('letter', data, limits.subkeys.valueBytes),
      ];
      const maxWork = checkRange('maxWork', options?.maxWork ?? 0, 0, limits.inbox.mostWork);
      // A letter's reader may know who wrote it, so one whose poster is unknown shares no circuit.
      const alone = toHex(runtime.random(16));
      const isolation = isolationOf(parts.users.actor(), `posting ${open.isolation}`, alone);
      return writeOperation(open.record.id)(
        'Posting',
        parseOptions(options, isolation, 'maxWork'),
        (context) => letters.post(letter, maxWork, context),
      );
    }),
    letters: method((key, options) => {
      const open = require(key);
      return readOperation('Reading', contextOf(open, options), (context) =>
        lettersOf(open).all(context),
      );
    }),
    watchLetters: method(async (key, listener, options) => {
      const open = require(key);
      checkFunction('listener', listener);
      return subscription(
        await lettersOf(open).watch(
          (letter) => runtime.notify(listener, letter),
          contextOf(open, options),
          resumeState?.cursorOf(listener),
        ),
      );
    }),
    dismiss: method((key, id, options) => {
      const open = require(key);
      return writeOperation(open.record.id)('Dismissing', contextOf(open, options), (context) =>
        lettersOf(open).dismiss(checkString('letter ID', id), context),
      );
    }),

    pin: method((text, options) => {
      const key = parseRecordKey(suites, text);
      return readOperation('Pinning', parseOptions(options, key.id), async (context) =>
        republisher.pin(await openRecords.locate(key, context), text, context),
      );
    }),
    unpin: method(async (key) => {
      await republisher.unpin(parseRecordKey(suites, key).id);
    }),
    pinned: method(() => republisher.pinned(false)),
  };

  function secretFor(
    { id }: RecordName,
    given: unknown,
    owner: Signer | undefined,
  ): Uint8Array | undefined {
    if (given === false) return undefined;
    if (given === undefined) return owner && defaultSecret(owner, id);
    const [suite, secret] = parseSuiteText(suites, 'secret', given, 'secret');
    if (suite === suites.of(id)) return secret;
    throw invalid('secret', "its suite is not the owner's");
  }
}

function parsePoll({ descriptor }: RecordName, given: unknown): number | undefined {
  if (given === undefined) return undefined;
  if (descriptor.schema.kind !== 'INBOX') throw invalid('poll', 'only an inbox can be polled');
  return checkRange('poll', given, ...limits.polls.interval);
}

function infoOf({ record, key }: Pick<OpenRecord, 'record' | 'key'>): RecordInfo {
  const { owner, schema } = record.descriptor;
  return {
    key: formatRecordKey(key),
    owner,
    schema: schemaForPrograms(schema as Exclude<Schema, { kind: 'TREE' | 'LOG' }>),
  };
}

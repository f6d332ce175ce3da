// `peer.records` for a program with a resume state: its open records stay open across a change of
// hosting tab.
import type { Records, Signer } from '../../../api/records.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { OpenRecords } from '../../data/records/open-records.js';
import { formatRecordKey, parseRecordKey } from '../../data/records/record-key.js';
import type { Descriptor } from '../../base/wire/records.js';
import type { DataSession } from './context.js';
import { recordsOf } from './records.js';
import type { InboxPollers } from '../../storage/records/inbox-poller.js';

interface SavedRecord {
  key: string;
  descriptor: Descriptor;
  writer: Signer | undefined;
}

export async function resumableRecordsOf(
  api: DataSession,
  pollers: InboxPollers,
): Promise<Records> {
  const { parts, signal, resumeState } = api;
  const { copies } = parts.recordParts;
  const openRecords = new OpenRecords(parts.recordParts, pollers, signal);
  const records = recordsOf(api, openRecords);
  const save = (text: string, writer?: Signer): void => {
    const { id } = parseRecordKey(parts.runtime.suites, text);
    const open = openRecords.find(id);
    resumeState?.set(
      'record',
      id,
      open &&
        ({
          key: formatRecordKey(open.key),
          descriptor: open.record.descriptor,
          writer,
        } satisfies SavedRecord),
    );
  };
  const reopen = async ([name, { key, descriptor, writer }]: [
    string,
    SavedRecord,
  ]): Promise<void> => {
    const id = name as RecordId;
    // The copy may have gone. The network must not be asked, since nobody has said how privately.
    if (!copies.meta(id)) await copies.amendCached({ id, descriptor });
    // The writer may be a user who has logged out.
    await records.open(key, { writer }).catch(() => records.open(key));
    // What the program saw is not known, and it must not overwrite what it did not see.
    openRecords.find(id)?.seen.clear();
  };
  // A record that cannot be reopened fails later calls with `not-open`.
  await Promise.allSettled((resumeState?.earlier<SavedRecord>('record') ?? []).map(reopen));
  return {
    ...records,
    async create(schema, options) {
      const made = await records.create(schema, options);
      save(made.key, options?.owner ?? made.keyPair);
      return made;
    },
    async open(key, options) {
      const info = await records.open(key, options);
      save(key, options?.writer);
      return info;
    },
    close: (key) => records.close(key).then(() => save(key)),
    async delete(key) {
      const existed = await records.delete(key);
      save(key);
      return existed;
    },
  };
}

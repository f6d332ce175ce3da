// A holder's side of `set_value`, `get_value`, `watch_value` and `value_changed`.
import type { RecordId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Allowance } from '../link/allowance.js';
import { refusal, type Handlers } from '../link/handlers.js';
import type { Session } from '../link/session.js';
import type { Stream } from '../link/stream.js';
import { keyOf } from '../routing/distance.js';
import type { Kademlia } from '../routing/kademlia.js';
import type { Runtime } from '../runtime/runtime.js';
import { Upkeep } from '../runtime/upkeep.js';
import { encode } from '../wire/cbor.js';
import type { Entry } from '../wire/structures.js';
import { nameOf, overlap, pagesOf } from './entry.js';
import type { RecordStore } from './record-store.js';

const { records } = limits;

export function holdRecords(
  runtime: Runtime,
  handlers: Handlers,
  kademlia: Kademlia,
  held: RecordStore,
  allowance: Allowance,
): void {
  handlers.onCall('set_value', async ({ descriptor, entries }) => {
    if ((await held.merge(nameOf(descriptor), entries)) > 0) throw refusal('bad-data');
    return {};
  });

  handlers.onCall('get_value', async ({ record, address, below, after }) => {
    const answer = {
      closer: after ? [] : kademlia.closer(keyOf(record)),
      newest: held.meta(record)?.newest,
    };
    for await (const { page, more } of pagesOf(held.entries(record, address, below, after))) {
      return { ...answer, entries: page, more };
    }
    return { ...answer, entries: [], more: false };
  });

  holdWatches(handlers, held, allowance);

  // A record expires as a whole, so that no reader ever gets a part of one.
  new Upkeep(runtime, async () => {
    for (const [id, { usedAt }] of held.all()) {
      if (runtime.wall() - usedAt > records.heldLife) await held.remove(id);
    }
    return records.expiryInterval;
  }).wake(records.expiryInterval);
}

/** A watch lasts as long as its stream. */
function holdWatches(handlers: Handlers, held: RecordStore, allowance: Allowance): void {
  const watches = new Map<RecordId, Map<Stream, Uint8Array>>();
  const perSession = new WeakMap<Session, number>();
  let total = 0;

  handlers.onStream('watch_value', ({ record, address }, stream, { session }) => {
    const ofSession = perSession.get(session) ?? 0;
    if (total >= records.heldWatches || ofSession >= records.heldWatchesPerSession) {
      return stream.reset();
    }
    const ofRecord = watches.get(record) ?? new Map<Stream, Uint8Array>();
    watches.set(record, ofRecord.set(stream, address));
    perSession.set(session, ofSession + 1);
    total++;
    tell(stream, []);
    stream.listen({
      message() {},
      drain() {},
      close() {
        ofRecord.delete(stream);
        if (ofRecord.size === 0) watches.delete(record);
        perSession.set(session, perSession.get(session)! - 1);
        total--;
      },
    });
  });

  held.merged.on((arrivals) => {
    for (const [stream, address] of watches.get(arrivals[0]!.record) ?? []) {
      const entries = arrivals
        .map(({ entry }) => entry)
        .filter((entry) => overlap(entry.address, address));
      if (entries.length === 0) continue;
      // A watcher is dropped if it or this peer cannot keep up. It watches anew, and reads what it missed.

      if (stream.queuedBytes > records.watchQueueBytes || allowance.isOverdrawn) stream.abandon();
      else allowance.spend(tell(stream, entries));
    }
  });
}

/** Gives the number of bytes that it sent. */
function tell(stream: Stream, entries: Entry[]): number {
  const message = encode(['value_changed', { entries }]);
  stream.send(message);
  return message.length;
}

// A holder's side of watches. A watch lasts as long as its stream. A free one is never taken away.
// One client with many circuits can take all of those, so there are paid ones beyond them.
import type { RecordId } from '../../../base/crypto/ids.js';
import { limits } from '../../../base/limits.js';
import type { Cancel } from '../../../base/platform.js';
import type { PaidPlaces } from '../../../base/pricing/paid-places.js';
import type { BandwidthLimiter } from '../../../net/link/bandwidth-limiter.js';
import type { Handlers } from '../../../net/link/handlers.js';
import type { LocalPeer } from '../../../net/link/local-peer.js';
import type { Session } from '../../../net/link/session.js';
import { FairQuota } from '../../../net/link/fair-quota.js';
import type { Stream } from '../../../net/link/stream.js';
import type { Runtime } from '../../../base/runtime/runtime.js';
import { encode } from '../../../base/wire/cbor.js';
import type { StreamRequest } from '../../../base/wire/operations.js';
import type { Entry } from '../../../base/wire/records.js';
import { keyAt, overlap, totalBytes } from '../entry.js';
import { isProven } from '../write-proof.js';
import type { RecordStore } from '../record-store.js';

const { records } = limits;

export interface WatchParts {
  handlers: Handlers;
  held: RecordStore;
  bandwidth: BandwidthLimiter;
  self: LocalPeer;
  paidWatches: PaidPlaces;
}

export function serveWatches(
  runtime: Runtime,
  { handlers, held, bandwidth, self, paidWatches }: WatchParts,
): void {
  const watches = new Map<RecordId, Map<Stream, string>>();
  const perSession = new WeakMap<Session, number>();
  const room = {
    public: new FairQuota<object>(records.heldWatches),
    writers: new FairQuota<object>(records.heldWritersWatches),
  };

  const takePlace = (
    { record: id, proof, payment }: StreamRequest<'watch_value'>,
    stream: Stream,
    party: object,
  ): Cancel | undefined => {
    if (room.public.allows(party)) return room.public.take(party);
    if (payment) return paidWatches.take(payment, () => stream.abandon());
    const descriptor = held.meta(id)?.descriptor;
    if (!proof || !descriptor || !room.writers.allows(party)) return undefined;
    const claim = { purpose: 'watch', holder: self.id } as const;
    return isProven(runtime.suites, { id, descriptor }, claim, proof)
      ? room.writers.take(party)
      : undefined;
  };

  handlers.onStream('watch_value', (request, stream, { session, party }) => {
    const { record, address } = request;
    const ofSession = perSession.get(session) ?? 0;
    const release = ofSession < records.heldWatchesPerSession && takePlace(request, stream, party);
    if (!release) return stream.reset();
    const ofRecord = watches.get(record) ?? new Map<Stream, string>();
    watches.set(record, ofRecord.set(stream, keyAt(address)));
    perSession.set(session, ofSession + 1);
    // A watcher sends nothing after its request. Bytes that it did send would only fill a buffer.
    stream.onPiece = () => stream.abandon();
    tell(stream, []);
    stream.listen({
      message() {},
      drain() {},
      close() {
        ofRecord.delete(stream);
        if (ofRecord.size === 0) watches.delete(record);
        perSession.set(session, perSession.get(session)! - 1);
        release();
      },
    });
  });

  held.merged.on(({ record, arrivals }) => {
    for (const [stream, key] of watches.get(record) ?? []) {
      const news = arrivals.filter(({ leaf }) => overlap(leaf.key, key));
      if (news.length === 0) continue;
      const bytes = stream.queuedBytes + totalBytes(news.map(({ leaf }) => leaf));
      // A watcher is dropped if it or this peer cannot keep up. It watches anew, and reads what it missed.
      if (bytes > records.watchQueueBytes || bandwidth.isOverdrawn) {
        stream.abandon();
      } else {
        bandwidth.spend(
          tell(
            stream,
            news.map(({ entry }) => entry),
          ),
        );
      }
    }
  });
}

/** Sends entries to a watcher, and gives the number of bytes sent. */
function tell(stream: Stream, entries: Entry[]): number {
  const message = encode(['value_changed', { entries }]);
  stream.send(message);
  return message.length;
}

// Carries Yjs's awareness, such as cursors and names, as a room's presence.
import {
  applyAwarenessUpdate,
  encodeAwarenessUpdate,
  removeAwarenessStates,
  type Awareness,
} from 'y-protocols/awareness';
import { isBytes } from '../api/arguments.js';
import type { Room, RoomMessage } from '../api/rooms.js';
import { onAbort } from '../common/abort.js';
import { unlessRefused } from '../common/unless-refused.js';
import type { Reporting } from './document-sync.js';

/** Any member may have set any value, so each field is checked. */
type Shown = { client?: unknown; update?: unknown } | null;

export function shareAwareness(
  awareness: Awareness,
  room: Room,
  { origin, fail }: Reporting,
  life: AbortSignal,
): void {
  const own = awareness.clientID;
  let present = new Set<number>();

  const showOwn = (): void => {
    if (!room.writable) return;
    room.setPresence({ client: own, update: encodeAwarenessUpdate(awareness, [own]) }).catch(fail);
  };
  const onUpdate = (changes: Record<'added' | 'updated' | 'removed', number[]>): void => {
    if (Object.values(changes).some((clients) => clients.includes(own))) showOwn();
  };

  const showOthers = (others: RoomMessage<Shown>[]): void => {
    const before = present;
    present = new Set();
    for (const { value } of others) {
      const { client, update } = value ?? {};
      if (typeof client !== 'number' || client === own || !isBytes(update)) continue;
      present.add(client);
      unlessRefused(() => applyAwarenessUpdate(awareness, update, origin));
    }
    const gone = [...before].filter((client) => !present.has(client));
    removeAwarenessStates(awareness, gone, origin);
    // Awareness would ignore a client that comes back with the state that it last had.
    for (const client of gone) awareness.meta.delete(client);
  };

  awareness.on('update', onUpdate);
  onAbort(life, () => {
    awareness.off('update', onUpdate);
    showOthers([]);
  });
  if (awareness.getLocalState() !== null) showOwn();
  room.onPresence<Shown>((others) => life.aborted || showOthers(others)).catch(fail);
}

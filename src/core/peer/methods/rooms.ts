// `peer.rooms`.
import { checkOptions, checkSignal } from '../../../api/arguments.js';
import type { Rooms } from '../../../api/rooms.js';
import { parseUserId } from '../../identity/user-id.js';
import {
  newRoomLink,
  parseRoomLink,
  readOnlyLinkOf,
  roomLinkFrom,
} from '../../talk/rooms/room-link.js';
import type { OpenRooms } from '../../talk/rooms/rooms.js';
import { abortable, Scope, throwIfAborted } from '../../../common/abort.js';
import type { DataSession } from './context.js';
import { roomOf } from './room.js';

export function roomsOf(api: DataSession, rooms: OpenRooms): Rooms {
  const { method, parts } = api;
  const { runtime } = parts;

  return {
    create: method((options) => {
      const { from, signal } = checkOptions('options', options, ['from', 'signal']);
      throwIfAborted(checkSignal(signal));
      if (from === undefined) return newRoomLink(runtime);
      return abortable(roomLinkFrom(runtime, from), signal);
    }),
    readOnly: method((link) => readOnlyLinkOf(parseRoomLink(runtime, link))),
    join: method((link, options) => {
      const secrets = parseRoomLink(runtime, link);
      // The isolation is the one that background work on the room's record has.
      const { privacy, signal } = api.parseOptions(options, secrets.owner, 'as');
      const user = options?.as === undefined ? undefined : parseUserId(options.as).id;
      const account = user && parts.users.require(user);
      const life = new Scope(api.signal, signal);
      try {
        const membership = rooms.join(secrets, privacy, life.signal);
        const resume = signal && api.resumeState?.cursorOf<Uint8Array>(signal);
        const writable = !!secrets.admissionKey;
        return roomOf(api, { ...membership, life, writable, account, resume });
      } catch (error) {
        life.abort();
        throw error;
      }
    }),
    forget: method((link) => rooms.forget(parseRoomLink(runtime, link))),
  };
}

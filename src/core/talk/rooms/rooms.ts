// The rooms that a peer is in.
import { invalid } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { LogKeys, recordOfLog, type LogSecrets } from '../../data/logs/log-keys.js';
import { LogWriter } from '../../data/logs/log-writer.js';
import type { Handlers } from '../../net/link/handlers.js';
import type { Privacy } from '../../net/onion/privacy.js';
import { onAbort, Scope } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import { Visit, type Join, type OpenLog, type VisitParts } from './visit.js';

const { rooms } = limits;

export interface RoomsParts extends VisitParts {
  handlers: Handlers;
  /** The storage's secret, from which its key in each room is derived. */
  seed: Uint8Array;
}

interface OpenRoom extends OpenLog {
  visit: Visit | undefined;
  /** The joins, and the appends whose result is still to come. The log stays open for them. */
  holds: number;
  life: Scope;
}

export interface Membership {
  log: OpenLog;
  visit: Visit;
  join: Join;
  /** Keeps the log open until the result is called, though the room may be left before. */
  hold(): Cancel;
}

export class OpenRooms {
  readonly #runtime: Runtime;
  readonly #parts: RoomsParts;
  readonly #rooms = new Map<RecordId, OpenRoom>();

  constructor(runtime: Runtime, parts: RoomsParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    parts.handlers.onStream('link_room', ({ record, token }, stream, { link }) => {
      const links = this.#rooms.get(record)?.visit?.directLinks;
      if (!links?.accept(link!, stream, token)) stream.reset();
    });
  }

  /** Joins a room until `life` fires. It needs no network. */
  join(secrets: LogSecrets, privacy: Privacy, life: AbortSignal): Membership {
    const { id } = recordOfLog(this.#runtime, secrets);
    const room = this.#rooms.get(id) ?? this.#open(secrets, privacy);
    if (privacy.hops !== room.privacy.hops || !!privacy.fresh !== !!room.privacy.fresh) {
      throw invalid(
        'safety',
        'this peer is in the room already, with another, and is one member there. Leave it first',
      );
    }
    if (room.visit && room.visit.joins.size >= rooms.joinsPerRoom) {
      throw new VoileError(
        'busy',
        `A peer joins one room at most ${rooms.joinsPerRoom} times at once. Call leave on those that you are done with`,
      );
    }
    const gainsRight = !room.keys.signer && !!secrets.admissionKey;
    room.keys.unlock(secrets);
    if (gainsRight) room.visit?.upgrade();

    const visit = (room.visit ??= new Visit(this.#runtime, this.#parts, room));
    const join: Join = { presence: undefined, messages: new Emitter() };
    const release = this.#hold(room);
    visit.joins.add(join);
    onAbort(life, () => {
      visit.remove(join);
      if (visit.joins.size === 0) room.visit = undefined;
      release();
    });
    return { log: room, visit, join, hold: () => this.#hold(room) };
  }

  /** Stops keeping a room on the network. Its copy goes once its queued entries are sent. */
  async forget(secrets: LogSecrets): Promise<void> {
    const record = recordOfLog(this.#runtime, secrets);
    if (this.#rooms.get(record.id)?.visit) {
      throw new VoileError('conflict', 'This peer is in the room. Leave it first, in every tab');
    }
    if (this.#parts.copies.meta(record.id)) await this.#parts.republisher.abandon(record);
  }

  #open(secrets: LogSecrets, privacy: Privacy): OpenRoom {
    if (this.#rooms.size >= rooms.joined) {
      throw new VoileError('busy', `A peer is in at most ${rooms.joined} rooms. Leave one first`);
    }
    const keys = new LogKeys(this.#runtime, secrets, this.#parts.seed);
    const life = new Scope(this.#runtime.signal);
    const writer = new LogWriter(this.#runtime, this.#parts, keys, {
      privacy,
      signal: life.signal,
    });
    const room = { keys, writer, privacy, life, visit: undefined, holds: 0 };
    this.#rooms.set(keys.record.id, room);
    onAbort(life.signal, this.#parts.copies.hold(keys.record.id));
    return room;
  }

  #hold(room: OpenRoom): Cancel {
    room.holds++;
    return () => {
      if (--room.holds > 0) return;
      room.life.abort();
      this.#rooms.delete(room.keys.record.id);
    };
  }
}

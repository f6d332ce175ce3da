// The lines of `log: 'debug'`: what each read, write and transfer does. People paste such lines
// into bug reports, so they hold only what is picked out here. Users, files and records appear as
// numbers, since their IDs and links let anyone read them.
import { isBytes } from '../../api/arguments.js';
import type { Progress } from '../../api/files.js';
import { Recent } from '../../common/recent.js';
import { debugLog } from './limits.js';

/** By a group of methods: what the first argument names, where it is a string. */
const subjects: Record<string, string | undefined> = {
  kv: 'user',
  files: 'file',
  blocks: 'block',
  records: 'record',
  tables: 'table',
  messages: 'target',
  rooms: 'room',
  room: 'room',
  services: 'service',
};

/** The messages of other errors may quote a value. */
const networkCodes = ['unreachable', 'too-few-peers', 'timeout', 'quota-exceeded', 'busy'];

/** The methods that take `onProgress`, as their second argument. */
export const transfers = /^files\.(add|addFolder|read|readAll|blob|url|pin)$/;

export interface LoggedCall {
  /** Takes a transfer's progress, or what a subscription reports. */
  event(event: unknown): void;
  result(result: unknown): void;
  failure(error: { code?: string; message?: string }): void;
}

export class CallLog {
  readonly #now: () => number;
  readonly #names = new Recent<string, string>(debugLog.names);
  readonly #counts = new Map<string, number>();

  constructor(now: () => number) {
    this.#now = now;
  }

  /** Gives `undefined` for a method that moves no data. */
  begin(method: string, args: unknown[]): LoggedCall | undefined {
    const subject = subjects[method.split('.')[0]!];
    if (!subject) return undefined;
    const [first, second] = args;
    const isLocal = args.some((arg) => fieldsOf(arg).local === true);
    const title = [
      `[voile] #${this.#next('call')} ${method}`,
      // The first argument of a room's own methods is a value.
      typeof first === 'string' && !method.startsWith('room.')
        ? this.#nameOf(subject, first)
        : sizeOf(first),
      subject === 'user' && method !== 'kv.batch' && pathOf(second),
      isLocal && 'on this device',
    ]
      .filter(Boolean)
      .join(' ');
    const startedAt = this.#now();
    let progressAt = startedAt;
    const say = (words: string): void => console.info(`${title}: ${words}`);
    const after = (): string => `after ${Math.round(this.#now() - startedAt)} ms`;
    say('started');
    return {
      event: (event) => {
        // An update's function is given the value itself.
        if (method === 'kv.update') return say('read');
        if (!transfers.test(method)) {
          return say(subject === 'user' ? `change at ${pathOf(fieldsOf(event).path)}` : 'event');
        }
        const { bytes, total, replicating } = event as Progress;
        if (bytes !== total && this.#now() - progressAt < debugLog.progressInterval) return;
        progressAt = this.#now();
        say(`${bytes} of ${total ?? '?'} bytes${replicating ? ' at the replicas' : ''} ${after()}`);
      },
      result: (result) => say(`${this.#describe(method, subject, result)} ${after()}`),
      failure({ code = 'an error', message }) {
        say(`failed with ${code} ${after()}${networkCodes.includes(code) ? `. ${message}` : ''}`);
      },
    };
  }

  #describe(method: string, subject: string, result: unknown): string {
    if (/^(kv|tables)\.get$/.test(method)) return result === undefined ? 'not set' : 'found';
    if (method.startsWith('files.read')) return 'opened';
    if (/^(files\.add|blocks\.put)/.test(method)) {
      return `saved as ${this.#nameOf(subject, String(result))}`;
    }
    const { state, reason, keys } = fieldsOf(result);
    if (typeof state === 'string') {
      return typeof reason === 'string' ? `${state} (${reason})` : state;
    }
    return Array.isArray(keys) ? `${keys.length} keys` : (sizeOf(result) ?? 'done');
  }

  #nameOf(subject: string, secret: string): string {
    const key = `${subject} ${secret}`;
    const name = this.#names.get(key) ?? `${subject} ${this.#next(subject)}`;
    this.#names.set(key, name);
    return name;
  }

  #next(subject: string): number {
    const count = (this.#counts.get(subject) ?? 0) + 1;
    this.#counts.set(subject, count);
    return count;
  }
}

function fieldsOf(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

function sizeOf(data: unknown): string | undefined {
  if (isBytes(data)) return `${data.length} bytes`;
  return data instanceof Blob ? `${data.size} bytes` : undefined;
}

/** A long key is left out, since it may be an ID or a link. */
function pathOf(path: unknown): string {
  const isShown = (key: unknown): boolean =>
    typeof key === 'string' && key.length <= debugLog.keyLength;
  const keys: unknown[] = Array.isArray(path) ? path : [];
  return JSON.stringify(keys.map((key) => (isShown(key) ? key : '…')));
}

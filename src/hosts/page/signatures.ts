// Every method that a page can call, by its dotted name. The compiler finds any that is missing.
import type { Peer } from '../../api/peer.js';
import type { RecordTransaction } from '../../api/records.js';
import type { Room } from '../../api/rooms.js';
import type { TableTransaction } from '../../api/tables.js';
import type { StreamedFiles } from '../../core/peer/methods/whole-files.js';
import type { TabServices } from './tab-services.js';

/** What a call can give that has methods of its own. */
interface Handles {
  room: Omit<Room, 'member' | 'writable'>;
  recordTransaction: RecordTransaction;
  tableTransaction: TableTransaction;
}

type Callable = Omit<Peer, 'files' | 'services'> & { files: StreamedFiles } & TabServices & Handles;

export type MethodName = {
  [In in keyof Callable]: Callable[In] extends (...args: never[]) => unknown
    ? In
    : `${In}.${keyof Callable[In] & string}`;
}[keyof Callable];

/**
 * Which arguments of a method cannot simply be cloned, and whether its result outlives the call.
 * Each number is the index of an argument.
 */
export interface Signature {
  options?: number;
  callback?: number;
  /** What the worker takes from the callback's result, if it waits for that. */
  answer?: 'bytes' | 'value';
  /**
   * The method commits a write, for which an abort may come too late. So the page waits for the
   * worker's answer even then.
   */
  commits?: true;
  /**
   * The call is safe to repeat if the hosting period ends under it. Subscriptions are repeated
   * without this flag.
   */
  repeats?: true;
  /** Bytes to transfer, or a file's source. */
  data?: number;
  result?: 'stream' | 'subscription' | keyof Handles;
}

export const signatures: Record<MethodName, Signature> = {
  ready: { options: 0, repeats: true },
  status: { repeats: true },
  detach: {},
  attach: {},
  allowOneOperator: {},
  setPassword: {},
  close: {},
  'blocks.put': { data: 0, options: 1 },
  'blocks.get': { options: 1, repeats: true },
  'files.add': { data: 0, options: 1, repeats: true },
  'files.addFolder': { options: 1, repeats: true },
  'files.stat': { options: 1, repeats: true },
  'files.list': { options: 1, repeats: true },
  'files.read': { options: 1, result: 'stream', repeats: true },
  'files.readAll': { options: 1, result: 'stream' },
  'files.pin': { options: 1, repeats: true },
  'files.unpin': {},
  'files.remove': {},
  'files.kept': { repeats: true },
  'files.usage': { repeats: true },
  'files.collect': {},
  'files.replicas': { options: 1, repeats: true },
  'files.withdraw': { options: 1 },
  'users.current': { repeats: true },
  'users.create': {},
  'users.export': { repeats: true },
  'users.login': {},
  'users.derive': { repeats: true },
  'users.logout': {},
  'users.list': { repeats: true },
  'users.sign': { data: 1 },
  'users.pin': { options: 1 },
  'users.unpin': {},
  'users.pinned': { repeats: true },
  'kv.set': { options: 3 },
  'kv.get': { options: 2, repeats: true },
  'kv.delete': { options: 2 },
  'kv.batch': { options: 2 },
  'kv.update': { callback: 2, answer: 'value', options: 3, commits: true },
  'kv.list': { options: 2, repeats: true },
  'kv.watch': { callback: 2, options: 3, result: 'subscription' },
  'records.create': { options: 1 },
  'records.keyOf': { repeats: true },
  'records.open': { options: 1, repeats: true },
  'records.close': { repeats: true },
  'records.delete': {},
  'records.list': { repeats: true },
  'records.get': { options: 2, repeats: true },
  'records.set': { data: 2, options: 3 },
  'records.watch': { callback: 1, options: 2, result: 'subscription' },
  'records.inspect': { options: 1, repeats: true },
  'records.transaction': { options: 1, result: 'recordTransaction' },
  'records.post': { data: 1, options: 2 },
  'records.letters': { options: 1, repeats: true },
  'records.watchLetters': { callback: 1, options: 2, result: 'subscription' },
  'records.dismiss': { options: 2 },
  'records.pin': { options: 1 },
  'records.unpin': {},
  'records.pinned': { repeats: true },
  'recordTransaction.get': {},
  'recordTransaction.set': { data: 2 },
  'recordTransaction.inspect': {},
  'recordTransaction.commit': {},
  'recordTransaction.rollback': {},
  'tables.get': { repeats: true },
  'tables.put': {},
  'tables.delete': {},
  'tables.keys': { repeats: true },
  'tables.transaction': { result: 'tableTransaction' },
  'tables.list': { repeats: true },
  'tables.columns': { repeats: true },
  'tables.drop': {},
  'tableTransaction.get': {},
  'tableTransaction.put': {},
  'tableTransaction.delete': {},
  'tableTransaction.commit': {},
  'tableTransaction.rollback': {},
  'crypto.suites': { repeats: true },
  'crypto.lengths': { repeats: true },
  'crypto.keyPair': { repeats: true },
  'crypto.sign': { data: 1 },
  'crypto.verify': { data: 1 },
  'crypto.hash': { data: 0 },
  'crypto.agree': { repeats: true },
  'crypto.randomSecret': { repeats: true },
  'crypto.randomNonce': { repeats: true },
  'crypto.randomBytes': { repeats: true },
  'crypto.encrypt': { data: 2 },
  'crypto.decrypt': { data: 2 },
  'crypto.xor': { data: 2 },
  'crypto.hashPassword': { repeats: true },
  'crypto.verifyPassword': { repeats: true },
  'crypto.deriveSecret': { repeats: true },
  'events.on': { callback: 1, options: 2, result: 'subscription' },
  'routes.create': { options: 0 },
  'routes.release': { repeats: true },
  'routes.idOf': { repeats: true },
  'messages.call': { data: 1, options: 2 },
  'messages.send': { data: 1, options: 2 },
  'messages.onCall': { callback: 0, answer: 'bytes', options: 1, result: 'subscription' },
  'messages.onMessage': { callback: 0, options: 1, result: 'subscription' },
  'rooms.create': { options: 0, repeats: true },
  'rooms.readOnly': { repeats: true },
  'rooms.join': { options: 1, result: 'room' },
  'rooms.forget': { repeats: true },
  'room.append': { options: 1 },
  'room.compact': { options: 2 },
  'room.flush': { options: 0, repeats: true },
  'room.size': { repeats: true },
  'room.history': { options: 0, repeats: true },
  'room.send': { options: 1 },
  'room.setPresence': { options: 1, repeats: true },
  'room.onEntry': { callback: 0, options: 1, result: 'subscription' },
  'room.onMessage': { callback: 0, options: 1, result: 'subscription' },
  'room.onPresence': { callback: 0, options: 1, result: 'subscription' },
  'room.onStatus': { callback: 0, options: 1, result: 'subscription' },
  'room.leave': { repeats: true },
  'services.listen': { callback: 1, options: 2, result: 'subscription' },
  'services.connect': { options: 1, repeats: true },
  'services.export': { repeats: true },
  'stream.read': {},
  'stream.stop': {},
  'stream.write': { data: 1 },
  'stream.end': {},
  'stream.delivered': {},
  'stream.reset': {},
  'stream.finish': { options: 1 },
};

export const methodNames = Object.keys(signatures) as MethodName[];

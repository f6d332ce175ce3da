// Every method that a page can call, by its dotted name. The compiler finds any that is missing.
import type { Peer } from '../api/peer.js';
import type { RecordTransaction } from '../api/records.js';
import type { TableTransaction } from '../api/tables.js';

interface Transactions {
  recordTransaction: RecordTransaction;
  tableTransaction: TableTransaction;
}

type Callable = Peer & Transactions;

export type MethodName = {
  [In in keyof Callable]: Callable[In] extends (...args: never[]) => unknown
    ? In
    : `${In}.${keyof Callable[In] & string}`;
}[keyof Callable];

/** Which arguments of a method cannot simply be cloned, and whether its result outlives the call. */
export interface Signature {
  options?: number;
  callback?: number;
  /** What the worker takes from the callback's result, if it waits for that. */
  answer?: 'bytes' | 'value';
  /** An abort may come too late, so the worker's answer is waited for. */
  commits?: true;
  /** Bytes to transfer, or a file's source. */
  data?: number;
  result?: 'stream' | 'subscription' | keyof Transactions;
}

export const signatures: Record<MethodName, Signature> = {
  ready: { options: 0 },
  status: {},
  detach: {},
  attach: {},
  setPassword: {},
  close: {},
  'blocks.put': { data: 0, options: 1 },
  'blocks.get': { options: 1 },
  'files.add': { data: 0, options: 1 },
  'files.addFolder': { options: 1 },
  'files.stat': { options: 1 },
  'files.list': { options: 1 },
  'files.read': { options: 1, result: 'stream' },
  'files.readAll': { options: 1, result: 'stream' },
  'files.pin': { options: 1 },
  'files.unpin': {},
  'files.remove': {},
  'files.kept': {},
  'files.usage': {},
  'files.collect': {},
  'files.replicas': { options: 1 },
  'users.create': {},
  'users.export': {},
  'users.login': {},
  'users.logout': {},
  'users.list': {},
  'users.sign': { data: 1 },
  'users.pin': { options: 1 },
  'users.unpin': {},
  'users.pinned': {},
  'kv.set': { options: 3 },
  'kv.get': { options: 2 },
  'kv.delete': { options: 2 },
  'kv.batch': { options: 2 },
  'kv.update': { callback: 2, answer: 'value', options: 3, commits: true },
  'kv.list': { options: 2 },
  'kv.watch': { callback: 2, options: 3, result: 'subscription' },
  'records.create': { options: 1 },
  'records.keyOf': {},
  'records.open': { options: 1 },
  'records.close': {},
  'records.delete': {},
  'records.get': { options: 2 },
  'records.set': { data: 2, options: 3 },
  'records.watch': { callback: 1, options: 2, result: 'subscription' },
  'records.inspect': { options: 1 },
  'records.transaction': { options: 1, result: 'recordTransaction' },
  'records.post': { data: 1, options: 2 },
  'records.letters': { options: 1 },
  'records.watchLetters': { callback: 1, options: 2, result: 'subscription' },
  'records.dismiss': { options: 2 },
  'records.pin': { options: 1 },
  'records.unpin': {},
  'records.pinned': {},
  'recordTransaction.get': {},
  'recordTransaction.set': { data: 2 },
  'recordTransaction.inspect': {},
  'recordTransaction.commit': {},
  'recordTransaction.rollback': {},
  'tables.get': {},
  'tables.put': {},
  'tables.delete': {},
  'tables.keys': {},
  'tables.transaction': { result: 'tableTransaction' },
  'tables.list': {},
  'tables.columns': {},
  'tables.drop': {},
  'tableTransaction.get': {},
  'tableTransaction.put': {},
  'tableTransaction.delete': {},
  'tableTransaction.commit': {},
  'tableTransaction.rollback': {},
  'crypto.suites': {},
  'crypto.keyPair': {},
  'crypto.sign': { data: 1 },
  'crypto.verify': { data: 1 },
  'crypto.hash': { data: 0 },
  'crypto.agree': {},
  'crypto.randomSecret': {},
  'crypto.randomNonce': {},
  'crypto.randomBytes': {},
  'crypto.encrypt': { data: 2 },
  'crypto.decrypt': { data: 2 },
  'crypto.xor': { data: 2 },
  'crypto.hashPassword': {},
  'crypto.verifyPassword': {},
  'crypto.deriveSecret': {},
  'events.on': { callback: 1, result: 'subscription' },
  'routes.create': { options: 0 },
  'routes.release': {},
  'messages.call': { data: 1, options: 2 },
  'messages.send': { data: 1, options: 2 },
  'messages.onCall': { callback: 0, answer: 'bytes', result: 'subscription' },
  'messages.onMessage': { callback: 0, result: 'subscription' },
};

export const methodNames = Object.keys(signatures) as MethodName[];

// All that one connection holds. It is given up when the connection ends.
import { Locks, Semaphore } from '../../common/semaphore.js';
import type { Peer } from '../../api/peer.js';
import { limits } from '../../core/limits.js';
import type { RoutingContext } from './contexts.js';
import type { CryptoSystem } from './crypto.js';
import { Handles } from './handles.js';
import type { Opening } from './openings.js';
import type { Service } from './service.js';
import type { TableHandle, TableWrites } from './tables.js';
import type { Transaction } from './transactions.js';
import type { Update } from './updates.js';

export class Client {
  readonly service: Service;
  readonly peer: Peer;
  /** Fires when the connection ends. */
  readonly signal: AbortSignal;
  readonly push: (update: Update) => void;
  readonly contexts = new Handles<RoutingContext>('routing contexts');
  readonly cryptoSystems = new Handles<CryptoSystem>('crypto systems');
  readonly tables = new Handles<TableHandle>('open tables');
  readonly tableWrites = new Handles<TableWrites>('table transactions');
  readonly transactions = new Handles<Transaction>('transactions', limits.jsonApi.transactions);
  /** By the record's ID. */
  readonly openings = new Map<string, Opening>();
  /** Opening and closing one record take turns. */
  readonly turns = new Locks<string>(limits.jsonApi.requests);
  /** Routes by their IDs: those to this client, and those that it may send to. */
  readonly ownRoutes = new Map<string, string>();
  readonly importedRoutes = new Map<string, string>();
  /** Costly work takes turns, so that other clients come between. */
  readonly slowWork = new Semaphore(1, limits.jsonApi.requests);
  /** What its table transactions hold in memory. */
  unsavedBytes = 0;

  constructor(service: Service, signal: AbortSignal, push: (update: Update) => void) {
    this.service = service;
    this.peer = service.peer.share(signal);
    this.signal = signal;
    this.push = push;
  }
}

// Shares a service's room for streams among its clients. A client is a random token, which costs
// nothing, so a flood can fill every free place. It cannot take what earlier clients have: a client
// in the table is sure of a few streams, and an open stream is never ended to make room.
import { limits } from '../../base/limits.js';
import type { Cancel, Clock } from '../../base/platform.js';
import { FairQuota } from '../../net/link/fair-quota.js';

const { clients, streamsPerClient, sharedStreams, clientIdleTime } = limits.services;

interface Client {
  streams: number;
  /** When it last closed a stream. */
  usedAt: number;
}

export class ClientTable {
  readonly #clock: Pick<Clock, 'now'>;
  /** In the order of their arrival. */
  readonly #clients = new Map<string, Client>();
  readonly #shared = new FairQuota<Client>(sharedStreams);

  constructor(clock: Pick<Clock, 'now'>) {
    this.#clock = clock;
  }

  /** Takes the room for one stream, and gives the function that returns it, if there is room. */
  admit(token: string): Cancel | undefined {
    const client = this.#clients.get(token) ?? this.#add(token);
    if (!client) return undefined;
    if (client.streams >= streamsPerClient && !this.#shared.take(client)) return undefined;
    client.streams++;
    return () => {
      if (--client.streams >= streamsPerClient) this.#shared.add(client, -1);
      client.usedAt = this.#clock.now();
    };
  }

  #add(token: string): Client | undefined {
    if (this.#clients.size >= clients && !this.#evict()) return undefined;
    const client = { streams: 0, usedAt: this.#clock.now() };
    this.#clients.set(token, client);
    return client;
  }

  /**
   * Forgets a client that has no stream: one that has long had none, or else the newest. The older
   * half of the table is spared that, so those clients keep their places between two requests.
   */
  #evict(): boolean {
    const all = [...this.#clients];
    const idleSince = this.#clock.now() - clientIdleTime;
    const [token] =
      all.find(([, { streams, usedAt }]) => streams === 0 && usedAt <= idleSince) ??
      all.slice(clients / 2).findLast(([, { streams }]) => streams === 0) ??
      [];
    return token !== undefined && this.#clients.delete(token);
  }
}

// Keeps a mesh peer's neighbours: a few direct links to other mesh peers, which carry the network
// when relays are gone. It picks one in each Kademlia bucket, so that a walk can reach any key.
// Its choices depend on peer IDs alone, never on what the program does.
import { keyBytes, type PeerId } from '../crypto/ids.js';
import { limits } from '../limits.js';
import type { Self } from '../link/self.js';
import type { Upgrades } from '../link/upgrades.js';
import type { Runtime } from '../runtime/runtime.js';
import { Upkeep } from '../runtime/upkeep.js';
import type { Attachment } from './attachment.js';
import { closestTo, keyInBucket, keyOf, sharedPrefixBits, type Key } from './distance.js';
import type { Reservations } from './reservations.js';
import type { Sighting, Survey } from './survey.js';
import { countSubnets, type Known, type Table } from './table.js';

const { mesh } = limits;

export interface MeshParts {
  self: Self;
  table: Table;
  attachment: Attachment;
  reservations: Reservations;
  survey: Survey;
  upgrades: Upgrades;
}

export class Mesh {
  readonly #runtime: Runtime;
  readonly #parts: MeshParts;
  readonly #key: Key;
  #pause: number = mesh.firstRound;

  constructor(runtime: Runtime, parts: MeshParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#key = keyOf(parts.self.id);
  }

  start(): void {
    const runtime = this.#runtime;
    const { attachment, reservations, table } = this.#parts;
    const upkeep = new Upkeep(runtime, async (signal) => {
      if (attachment.state !== 'attached') return Infinity;
      await runtime.within(limits.operation.time, 'Finding neighbours', signal, (timed) =>
        this.#round(timed),
      );
      this.#pause = this.#missing > 0 ? Math.min(2 * this.#pause, mesh.lastRound) : mesh.lastRound;
      return this.#pause;
    });
    const lookSoon = (): void => {
      this.#pause = mesh.firstRound;
      upkeep.wake(mesh.firstRound);
    };
    attachment.changed.on(lookSoon);
    for (const part of [reservations, table]) {
      part.changed.on(() => this.#missing > 0 && lookSoon());
    }
  }

  get #missing(): number {
    const { table, reservations } = this.#parts;
    const chosen = reservations.chosen();
    const fewRelays = countSubnets(table.alive()) < limits.onion.fewestRelays;
    const wanted = fewRelays ? mesh.neighboursWithoutRelays : mesh.neighbours;
    return Math.min(wanted - countSubnets(chosen), mesh.chosenNeighbours - chosen.length);
  }

  async #round(signal: AbortSignal): Promise<void> {
    const candidates = await this.#candidates(signal);
    const joining = this.#pick(candidates).map((peer) =>
      this.#join(peer, signal).catch((error: unknown) => this.#runtime.reportBug(error)),
    );
    await Promise.all(joining);
  }

  /** Looks around this peer's own key, and then in each wider bucket in which it saw nobody. */
  async #candidates(signal: AbortSignal): Promise<(Known | Sighting)[]> {
    const { attachment, reservations, survey, upgrades } = this.#parts;
    const found = new Map<PeerId, Known | Sighting>();
    const look = async (key: Key): Promise<void> => {
      for (const sighting of await survey.around(key, attachment.tier, signal)) {
        if (!upgrades.isPaused(sighting.info.id)) found.set(sighting.info.id, sighting);
      }
      for (const neighbour of reservations.meshPeers()) found.set(neighbour.info.id, neighbour);
    };
    const buckets = (): number[] => [...found.values()].map((peer) => this.#bucketOf(peer));
    await look(this.#key);
    const depth = Math.min(Math.max(0, ...buckets()), mesh.chosenNeighbours);
    for (let bucket = 0; bucket < depth; bucket++) {
      if (buckets().includes(bucket)) continue;
      await look(keyInBucket(this.#key, bucket, this.#runtime.random(keyBytes)));
    }
    return [...found.values()];
  }

  /** One for each bucket that has none, nearest first; then the nearest, until there are enough. */
  #pick<Peer extends Known>(candidates: Peer[]): Peer[] {
    const chosen = this.#parts.reservations.chosen();
    const covered = new Set(chosen.map((peer) => this.#bucketOf(peer)));
    const [firsts, others]: [Peer[], Peer[]] = [[], []];
    for (const peer of closestTo(this.#key, candidates)) {
      if (chosen.some(({ info }) => info.id === peer.info.id)) continue;
      (covered.has(this.#bucketOf(peer)) ? others : firsts).push(peer);
      covered.add(this.#bucketOf(peer));
    }
    const count = Math.max(firsts.length, this.#missing);
    const room = Math.min(mesh.chosenNeighbours - chosen.length, limits.webrtc.opening);
    return [...firsts, ...others].slice(0, Math.min(count, room));
  }

  async #join(peer: Known | Sighting, signal: AbortSignal): Promise<void> {
    const { reservations, survey, upgrades } = this.#parts;
    const { id } = peer.info;
    let link = reservations.get(id);
    if (!link && 'via' in peer) {
      try {
        link = await upgrades.direct(await survey.linkToSighted(peer, undefined, signal), signal);
        await link.session.call('reserve', {}, signal);
      } catch (error) {
        upgrades.pause(id);
        throw error;
      }
    }
    if (link) reservations.add(link, true);
  }

  #bucketOf({ key }: Known): number {
    return sharedPrefixBits(key, this.#key);
  }
}

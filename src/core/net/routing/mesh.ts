// Keeps a mesh peer's neighbours: a few direct links to other mesh peers, which carry the network
// when relays are gone. Nothing here depends on what the program does.
//
// Some neighbours are _chosen_, around secret random keys and each in another subnet, since they
// may become guards. The others only fill Kademlia's buckets, so that a walk can reach any key;
// whoever makes up a fitting ID can be one of those.
import { keyBytes } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Link } from '../link/link.js';
import type { LocalPeer } from '../link/local-peer.js';
import type { DirectUpgrades } from '../link/direct-upgrades.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import type { Attachment } from './attachment.js';
import { closestTo, keyInBucket, keyOf, sharedPrefixBits, type Key } from './distance.js';
import type { Reservations } from './reservations.js';
import type { ReportedPeer, DiscoveredPeer, MeshDiscovery } from './mesh-discovery.js';
import { countSubnets, shareSubnet, type Known, type Table } from './table.js';

const { mesh } = limits;

export interface MeshParts {
  self: LocalPeer;
  table: Table;
  attachment: Attachment;
  reservations: Reservations;
  meshDiscovery: MeshDiscovery;
  upgrades: DirectUpgrades;
}

export class Mesh {
  /** Mesh peers from around random keys, which nothing ties to this peer. */
  sample: ReportedPeer[] = [];
  readonly #runtime: Runtime;
  readonly #parts: MeshParts;
  #pause: number = mesh.firstRound;

  constructor(runtime: Runtime, parts: MeshParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    if (!parts.self.isMeshPeer) return;
    const { attachment, reservations, table } = parts;
    const task = new BackgroundTask(runtime, async (signal) => {
      if (attachment.state !== 'attached' || !attachment.usesMesh) return Infinity;
      await runtime.within(limits.operation.time, 'Finding neighbours', signal, (timed) =>
        this.#round(timed),
      );
      const longest = this.#hasFewRelays ? mesh.lastRoundWithoutRelays : mesh.lastRound;
      // While relays carry the network, a long search is left to those who come later.
      const growth = this.#hasFewRelays || this.#pause < mesh.lastEagerRound ? 2 : 8;
      this.#pause = this.#missing > 0 ? Math.min(growth * this.#pause, longest) : longest;
      return this.#pause;
    });
    const lookSoon = (): void => {
      this.#pause = mesh.firstRound;
      task.wake(mesh.firstRound);
    };
    attachment.changed.on(lookSoon);
    if (attachment.state === 'attached') lookSoon();
    for (const part of [reservations, table]) {
      part.changed.on(() => this.#missing > 0 && lookSoon());
    }
  }

  get #hasFewRelays(): boolean {
    return countSubnets(this.#parts.table.alive()) < limits.onion.fewestRelays;
  }

  get #missing(): number {
    const wanted = this.#hasFewRelays ? mesh.neighboursWithoutRelays : mesh.neighbours;
    return wanted - this.#parts.reservations.chosen().length;
  }

  async #round(signal: AbortSignal): Promise<void> {
    const sample: DiscoveredPeer[] = [];
    for (let count = 0; count < mesh.sampledKeys; count++) {
      sample.push(...(await this.#look(this.#runtime.random(keyBytes), signal)));
    }
    if (sample.length === 0 && !this.#hasFewRelays) return;
    if (sample.length > 0) this.sample = sample.map(({ via: _via, ...reported }) => reported);
    await Promise.all(this.#toChoose(sample).map((peer) => this.#join(peer, true, signal)));
    const fillers = await this.#toFillBuckets(sample, signal);
    await Promise.all(fillers.map((peer) => this.#join(peer, false, signal)));
  }

  #look(key: Key, signal: AbortSignal): Promise<DiscoveredPeer[]> {
    return this.#parts.meshDiscovery.around(key, this.#parts.attachment.tier, signal);
  }

  #toChoose(sample: DiscoveredPeer[]): DiscoveredPeer[] {
    const { reservations, upgrades } = this.#parts;
    const picked: DiscoveredPeer[] = [];
    while (picked.length < this.#missing) {
      const taken = [...reservations.chosen(), ...picked];
      const allowed = sample.filter(
        (peer) =>
          !upgrades.isPaused(peer.info.id) && !taken.some((other) => shareSubnet(peer, other)),
      );
      const [peer] = closestTo(this.#runtime.random(keyBytes), allowed);
      if (!peer) break;
      picked.push(peer);
    }
    return picked;
  }

  /** Looks around this peer's own key, and then in each wider bucket in which it saw nobody. */
  async #toFillBuckets(sample: DiscoveredPeer[], signal: AbortSignal): Promise<DiscoveredPeer[]> {
    const { reservations, upgrades } = this.#parts;
    const seen = [...(await this.#look(keyOf(this.#parts.self.id), signal)), ...sample];
    const depth = Math.min(
      Math.max(-1, ...seen.map((peer) => this.#bucketOf(peer))),
      mesh.buckets - 1,
    );
    const fillers: DiscoveredPeer[] = [];
    for (let bucket = 0; bucket <= depth; bucket++) {
      const isIn = (peer: Known): boolean => Math.min(this.#bucketOf(peer), depth) === bucket;
      if (reservations.meshPeers().some(isIn)) continue;
      const key = keyInBucket(keyOf(this.#parts.self.id), bucket, this.#runtime.random(keyBytes));
      const there = (seen.some(isIn) ? seen : await this.#look(key, signal)).filter(isIn);
      const [filler] = closestTo(
        key,
        there.filter(({ info }) => !upgrades.isPaused(info.id)),
      );
      if (filler) fillers.push(filler);
    }
    return fillers.slice(0, limits.webrtc.opening);
  }

  async #join(peer: DiscoveredPeer, choose: boolean, signal: AbortSignal): Promise<void> {
    const { reservations, meshDiscovery, upgrades } = this.#parts;
    const { id } = peer.info;
    let made: Link | undefined;
    try {
      if (!reservations.get(id)) {
        if (!choose && !reservations.hasRoomFor(id)) return;
        const found = await meshDiscovery.linkToDiscovered(peer, undefined, signal);
        const link = await upgrades.direct(found, signal);
        if (link !== found) made = link;
        // The peer's true subnet may not be the one that was reported.
        if (choose && !reservations.mayChoose(link)) return upgrades.pause(id);
        await link.session.call('reserve', {}, signal);
        reservations.add(link);
      }
      if (choose && !reservations.choose(id)) upgrades.pause(id);
    } catch (error) {
      upgrades.pause(id);
      this.#runtime.reportBug(error);
    } finally {
      // A peer that has no room must not be left with a WebRTC connection for each that it refuses.
      if (!reservations.get(id)) made?.session.closeWhenIdle();
    }
  }

  #bucketOf({ key }: Known): number {
    return sharedPrefixBits(key, keyOf(this.#parts.self.id));
  }
}

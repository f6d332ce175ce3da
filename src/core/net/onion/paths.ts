// This peer's paths. Each belongs to one group, so that what must not be linked shares no path,
// and one spare for each side is built ahead of need.
import { VoileError } from '../../../api/errors.js';
import type { RouteStatus } from '../../../api/status.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { AcceptedRelays } from '../routing/accepted-relays.js';
import type { OneOperator } from './one-operator.js';
import type { Attachment } from '../routing/attachment.js';
import type { TableMaintenance } from '../routing/table-maintenance.js';
import { abortable } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { BackgroundTask } from '../../../common/background-task.js';
import { isRelay, type DialInfo } from '../../base/wire/dial-info.js';
import type { HopSelector, Side } from './hop-selector.js';
import { Path, type PathParts } from './path.js';

const { onion } = limits;
const spare = 'spare';

export interface PathNeed {
  side: Side;
  length: number;
  /** The caller named that length, so the path gets no third hop in a large network. */
  hasExactHops?: boolean;
  group: string;
  /** Peers that may not be on the path. */
  avoid?: readonly PeerId[];
  /** Probe the path before it is used, since nothing that is sent on it would show a failure. */
  proven?: boolean;
}

export interface PathsParts extends PathParts {
  tableMaintenance: TableMaintenance;
  attachment: Attachment;
  choice: HopSelector;
  accepted: AcceptedRelays;
  oneOperator: OneOperator;
}

export class Paths {
  /** A path has been built or retired. */
  readonly changed = new Emitter();
  /** Fires when no path so far may be used again, not even by a route that is published. */
  readonly revoked = new Emitter();
  readonly #runtime: Runtime;
  readonly #parts: PathsParts;
  readonly #paths = new Map<Path, Pick<PathNeed, 'side' | 'group' | 'hasExactHops'>>();
  /** When each path's first steady hop expires, by the wall clock. */
  readonly #expiries = new WeakMap<Path, number>();
  readonly #building = new Set<Path>();
  readonly #buildEnded = new Emitter();
  readonly #spares: BackgroundTask;
  readonly #guardFailures = new Recent<PeerId, number>(onion.shunnedHops);
  #failuresInARow = 0;
  /** Whether any path has been built since the start, or since all were revoked. */
  #hasBuilt = false;

  constructor(runtime: Runtime, parts: PathsParts, spareLength: number) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#spares = new BackgroundTask(runtime, async (signal) => {
      this.#retireStandIns();
      this.#retireOutdated();
      const possible = parts.attachment.state === 'attached' && !parts.choice.shortage(spareLength);
      if (possible) await this.prepare(spareLength, signal);
      return this.#paths.size > 0 ? onion.expiryCheck : Infinity;
    });
    parts.attachment.changed.on(() => this.#spares.wake());
    parts.choice.changed.on(() => this.#spares.wake());
    parts.accepted.shrank.on(() => this.#revokeAll());
    parts.oneOperator.changed.on(() => !parts.choice.isShort(spareLength) && this.#revokeAll());
  }

  /**
   * Ends all that runs through a relay which is not accepted any more, or on a short path once
   * those are ruled out. Circuits outlive their paths, so the links are closed too. The peer then
   * attaches anew, and its watches, records and files find their holders again.
   */
  #revokeAll(): void {
    if (!this.#hasBuilt) return;
    this.#hasBuilt = false;
    this.revoked.emit();
    this.retireAll();
    for (const { session } of this.#parts.links.all()) session.close();
  }

  /** Paths through mesh peers give way as soon as relays are enough again. */
  #retireStandIns(): void {
    if (!this.#parts.choice.relaysSuffice) return;
    for (const path of this.#paths.keys()) if (!path.hops.every(isRelay)) path.retire();
  }

  /**
   * Retires the paths whose steady hops have expired, and those that have no second layer because
   * they were built before the network was seen to be large.
   */
  #retireOutdated(): void {
    const { choice } = this.#parts;
    for (const [path, { hasExactHops }] of this.#paths) {
      const { length } = path.hops;
      const lacksLayer = !hasExactHops && choice.lengthFor(length) > length;
      if (lacksLayer || this.#expiries.get(path)! <= this.#runtime.wall()) path.retire();
    }
  }

  get areCovered(): boolean {
    return this.#parts.connector.covers;
  }

  /** Whether paths of this length stand ready for sending and for receiving. */
  isPrepared(length: number): boolean {
    const hops = this.#parts.choice.isShort(length) ? 1 : this.#parts.choice.lengthFor(length);
    const has = (side: Side): boolean =>
      [...this.#paths].some(
        ([path, use]) => use.side === side && path.hops.length === hops && path.working,
      );
    return length === 0 || (has('send') && has('receive'));
  }

  /** The hops of the paths that work. */
  hopsInUse(): DialInfo[] {
    return [...this.#paths.keys()].flatMap((path) => (path.working ? path.hops : []));
  }

  working(): RouteStatus[] {
    return [...this.#paths]
      .filter(([path]) => path.working)
      .map(([{ hops }, { side, group }]) => ({
        side,
        hops: hops.map(({ id }) => id),
        spare: group === spare,
      }));
  }

  async prepare(length: number, signal: AbortSignal): Promise<void> {
    if (length === 0) return;
    const sides = ['send', 'receive'] as const;
    const [sending] = await Promise.all(
      sides.map((side) => this.get({ side, length, group: spare }, signal)),
    );
    if (!this.areCovered) return;
    // A second guard is needed when the first is the destination, and its link must not open only then.
    await this.get({ side: 'send', length, group: spare, avoid: [sending!.hops[0]!.id] }, signal);
  }

  /** A working path, built if there is none. */
  async get(asked: PathNeed, signal: AbortSignal): Promise<Path> {
    for (let attempt = 0; attempt < onion.buildAttempts; attempt++) {
      const { attachment, choice } = this.#parts;
      if (choice.shortage(asked.length)) await abortable(attachment.confirm(), signal);
      await attachment.requireOnline(signal);
      // Too many builds at once would run out of time together, and blame relays that work.
      const mayGoOn = (): boolean => {
        if (asked.side === 'receive' || this.#building.size < onion.buildsAtOnce) return true;
        const need = this.#adapted(asked);
        return !!(this.#find(need, need.group) ?? this.#find(need, spare));
      };
      while (!mayGoOn()) await this.#buildEnded.until(mayGoOn, signal);
      const need = this.#adapted(asked);
      const path = this.#find(need, need.group) ?? this.#takeSpare(need) ?? this.#build(need);
      if (path.working && !need.proven) return path;
      const wasWorking = path.working;
      if (await abortable(path.check(), signal)) {
        this.#failuresInARow = 0;
        this.#guardFailures.delete(path.hops[0]!.id);
        for (const { id } of path.hops) choice.forgive(id);
        if (!wasWorking) this.changed.emit();
        return path;
      }
    }
    throw new VoileError('unreachable', 'No route could be built: relays keep failing');
  }

  retireAll(): void {
    for (const path of this.#paths.keys()) path.retire();
  }

  retireGroup(group: string): void {
    for (const [path, use] of this.#paths) if (use.group === group) path.retire();
  }

  /** A need, with the length that the size of the network calls for. */
  #adapted(need: PathNeed): PathNeed {
    const { choice } = this.#parts;
    if (choice.isShort(need.length)) return this.#shortened(need);
    return need.hasExactHops ? need : { ...need, length: choice.lengthFor(need.length) };
  }

  /**
   * A short path hides nothing from its one relay, so all groups share the spare, and only their
   * circuits are kept apart. Where no other relay works, the path is the destination itself.
   */
  #shortened(need: PathNeed): PathNeed {
    const avoid = need.avoid && this.#parts.choice.canAvoid(need.avoid) ? need.avoid : [];
    return { ...need, length: 1, group: spare, avoid };
  }

  #find({ side, length, avoid = [] }: PathNeed, group: string): Path | undefined {
    for (const [path, use] of this.#paths) {
      if (use.side !== side || use.group !== group || path.hops.length !== length) continue;
      if (!path.hops.some(({ id }) => avoid.includes(id))) return path;
    }
    return undefined;
  }

  #takeSpare(need: PathNeed): Path | undefined {
    const path = this.#find(need, spare);
    if (!path) return undefined;
    this.#assign(path, need);
    this.#spares.wake();
    return path;
  }

  #build(need: PathNeed): Path {
    const hops = this.#parts.choice.choose(need.side, need.length, need.avoid ?? []);
    const time = Math.min(
      onion.firstBuildTime * 2 ** (this.#failuresInARow >> 1),
      onion.lastBuildTime,
    );
    const path = new Path(this.#runtime, this.#parts, hops, time, {
      receives: need.side === 'receive',
      failed: (hasPassedGuard) => this.#blame(path, hasPassedGuard),
      retired: () => {
        this.#paths.delete(path);
        this.#spares.wake(limits.operation.retry.first);
        this.changed.emit();
      },
    });
    this.#hasBuilt = true;
    this.#expiries.set(path, this.#parts.choice.expiryOf(need.side, hops));
    this.#assign(path, need);
    this.#building.add(path);
    void path.check().then(() => {
      this.#building.delete(path);
      this.#buildEnded.emit();
    });
    return path;
  }

  #assign(path: Path, { side, group, hasExactHops }: PathNeed): void {
    this.#paths.set(path, { side, group, hasExactHops });
    if (side !== 'send' || group === spare) return;
    path.retireAfter(onion.safetyPathLife);
    const inUse = [...this.#paths].filter(([, use]) => use.side === 'send' && use.group !== spare);
    if (inUse.length > onion.safetyPaths) inUse[0]![0].retire();
  }

  /**
   * Avoids the hops of a failed path for a while. A guard whose link answers is blamed last, or a
   * later hop could make this peer change its guard. Only the guard is checked directly: a later hop
   * that broke a path on purpose would see who then dials it.
   */
  #blame({ hops }: Path, hasPassedGuard: boolean): void {
    const { links, choice, tableMaintenance } = this.#parts;
    const guard = hops[0]!.id;
    const failures = (this.#guardFailures.get(guard) ?? 0) + Number(!hasPassedGuard);
    this.#guardFailures.set(guard, failures);
    this.#failuresInARow++;
    const guardAnswers = links.find(guard)?.session.healthy;
    if (!guardAnswers || failures >= onion.guardFailures) choice.shun(guard);
    for (const { id } of guardAnswers ? hops.slice(1) : []) choice.shun(id);
    tableMaintenance.doubt(guard);
  }
}

// Fetches the branches that holders have and the local copy lacks. A branch that several offer is
// fetched from one, and checked against its digest. No single holder can hold a read up: one that
// brings nothing new is given up, provided that most of the others are done.
import { VoileError } from '../../../api/errors.js';
import { fromHex } from '../../base/crypto/bytes.js';
import { limits } from '../../base/limits.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Router } from '../../net/onion/router.js';
import { quorum } from '../../net/routing/quorum.js';
import { Scope } from '../../../common/abort.js';
import { Emitter } from '../../../common/emitter.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Request } from '../../base/wire/operations.js';
import type { Contents } from '../../base/wire/records.js';
import { combine, fromWire, isPartOf, type Branch } from './branch.js';
import { leafOf, type RecordName } from './entry.js';
import { fittingInRequest } from './push.js';
import { RecordIndex } from './record-index.js';
import type { RecordStore } from './record-store.js';

const { records } = limits;

/** A holder that has offered branches. */
interface Offerer {
  info: DialInfo;
  busy: boolean;
  failed: boolean;
  /** How many branches it has offered that no other did. */
  offered: number;
}

/** An offered branch that has not been fetched, and the holders that offer it. */
interface Want {
  name: string;
  branch: Branch;
  sources: Set<Offerer>;
}

type Wanted = Request<'get_branches'>['wanted'][number] & { want: Want };

export interface PullParts {
  router: Router;
  copies: RecordStore;
}

export class Pull {
  /**
   * Set if a holder lost entries while it was read. A newer entry above them may have replaced
   * them, so the read is repeated.
   */
  shrank = false;
  readonly index: RecordIndex;
  readonly #runtime: Runtime;
  readonly #parts: PullParts;
  readonly #record: RecordName;
  readonly #sources: Offerer[] = [];
  readonly #wants = new Map<string, Want>();
  /**
   * The branches that are being fetched, and from whom. A claim is dropped when its holder is slow,
   * so that another can try.
   */
  readonly #claimed = new Map<string, Offerer>();
  readonly #changed = new Emitter();
  #progressAt: number | undefined;
  #failure: unknown;
  #fatal: unknown;

  /** `index` is the live index of the local copy. */
  constructor(runtime: Runtime, parts: PullParts, record: RecordName, index: RecordIndex) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.#record = record;
    this.index = index;
  }

  add(info: DialInfo, branches: readonly Branch[]): void {
    const source = { info, busy: false, failed: false, offered: 0 };
    this.#sources.push(source);
    for (const branch of branches) this.#offer(branch, [source]);
  }

  /** The offered branches that may hold entries which the copy lacks. */
  open(): Branch[] {
    return this.#open().map(({ branch }) => branch);
  }

  /**
   * Fetches branches until none that `isWanted` is left. A branch of up to `wholeBytes` may come in
   * one answer; a larger one is split.
   */
  async gather(
    isWanted: (branch: Branch) => boolean,
    context: OperationContext,
    wholeBytes: number = records.answerBytes,
  ): Promise<void> {
    const scope = new Scope(context.signal);
    const fetching = { ...context, signal: scope.signal };
    let stopTimer = (): void => {};
    let isDone = false;
    const step = (): boolean => {
      stopTimer();
      const wants = this.#open().filter(({ branch }) => isWanted(branch));
      const patience = this.#progressAt! + records.stragglerTime - this.#runtime.now();
      if (patience >= 1) stopTimer = this.#runtime.after(patience, () => this.#changed.emit());
      else this.#dropStragglers(wants);
      const left = wants.filter((want) => liveSourcesOf(want).length > 0);
      if (left.length === 0 && !this.#canDoWithout(wants)) this.#fatal ??= this.#failure;
      if (left.length === 0 || this.#fatal) return true;
      this.#assign(left, wholeBytes, fetching);
      return false;
    };
    this.#progressAt ??= this.#runtime.now();
    try {
      await this.#changed.until(() => (isDone ||= step()), context.signal);
    } finally {
      stopTimer();
      scope.abort();
      this.#claimed.clear();
      for (const source of this.#sources) source.busy = false;
    }
    if (this.#fatal) throw this.#fatal;
    for (const { name, branch } of this.#open()) if (isWanted(branch)) this.#wants.delete(name);
  }

  #open(): Want[] {
    for (const { name, branch } of this.#wants.values()) {
      if (this.#isKnown(branch)) this.#wants.delete(name);
    }
    return [...this.#wants.values()];
  }

  #isKnown({ key, count, newest, digest }: Branch): boolean {
    const lineage = this.index.atAndAbove(key);
    // An entry that a queued one displaces is still wanted, so that the program can be told.
    if (lineage.some(({ sequence, unseen = sequence }) => newest < Math.min(sequence, unseen))) {
      return true;
    }
    return (count === 1 ? lineage.at(-1)?.id : this.index.branch(key)?.digest) === digest;
  }

  #offer(branch: Branch, sources: Offerer[]): void {
    const name = [branch.key, branch.digest, branch.count, branch.bytes, branch.newest].join(' ');
    const want = this.#wants.get(name) ?? { name, branch, sources: new Set<Offerer>() };
    for (const source of sources) want.sources.add(source);
    const [only, other] = want.sources;
    if (!other && ++only!.offered > records.openBranches) return this.#fail(only!, endless());
    this.#wants.set(name, want);
  }

  /**
   * Whether the read may end without these branches: each is offered by one holder alone, and a
   * quorum of the others is done.
   */
  #canDoWithout(wants: Want[]): boolean {
    if (wants.some(({ sources }) => sources.size > 1)) return false;
    const missing = new Set(wants.flatMap(({ sources }) => [...sources]));
    if (missing.size === 0) return true;
    const done = this.#sources.filter((source) => !missing.has(source) && !source.failed);
    return done.length >= quorum(this.#sources.length);
  }

  #dropStragglers(wants: Want[]): void {
    if (!this.#canDoWithout(wants)) return;
    for (const source of wants.flatMap(liveSourcesOf)) this.#fail(source, endless());
  }

  #assign(wants: Want[], wholeBytes: number, context: OperationContext): void {
    for (const source of this.#sources) {
      if (source.busy || source.failed) continue;
      const batch: Wanted[] = [];
      let room: number = records.answerBytes;
      for (const want of wants) {
        const { key, bytes } = want.branch;
        if (room <= 0 || batch.length === records.wantedBranches) break;
        if (!want.sources.has(source) || this.#isClaimed(want)) continue;
        const form = this.#formOf(want.branch, wholeBytes);
        room -= form === 'split' ? 0 : bytes;
        batch.push({ want, form, prefix: fromHex(key) });
      }
      if (batch.length > 0) void this.#ask(source, fittingInRequest(batch), context);
    }
  }

  #isClaimed(want: Want): boolean {
    return this.#claimed.has(claimOf(want)) || this.#claimed.has(want.branch.key);
  }

  #formOf({ key, count, bytes }: Branch, wholeBytes: number): Wanted['form'] {
    if (count === 1) return 'entry';
    const most = this.index.under(key).next().done ? wholeBytes : records.smallBytes;
    return bytes <= most ? 'whole' : 'split';
  }

  async #ask(source: Offerer, batch: Wanted[], context: OperationContext): Promise<void> {
    const letOthersTry = (): void => {
      if (context.signal.aborted) return;
      for (const [key, claimant] of this.#claimed) {
        if (claimant === source) this.#claimed.delete(key);
      }
      this.#changed.emit();
    };
    source.busy = true;
    for (const { want } of batch) this.#claimed.set(claimOf(want), source);
    const stopTimer = this.#runtime.networkClock.after(records.stragglerTime / 2, letOthersTry);
    try {
      const wanted = batch.map(({ prefix, form }) => ({ prefix, form }));
      const { answers } = await this.#parts.router.call(
        { peer: source.info },
        'get_branches',
        { record: this.#record.id, wanted },
        { ...context, onStall: letOthersTry },
      );
      stopTimer();
      await this.#take(source, batch, answers.slice(0, batch.length), context);
    } catch (error) {
      this.#runtime.reportBug(error);
      if (!context.signal.aborted) this.#fail(source, error);
    }
    stopTimer();
    if (!context.signal.aborted) source.busy = false;
    letOthersTry();
  }

  async #take(
    source: Offerer,
    batch: Wanted[],
    answers: Contents[],
    context: OperationContext,
  ): Promise<void> {
    const { added, forged } = await this.#parts.copies
      .merge(
        this.#record,
        answers.flatMap(({ entries }) => entries),
      )
      .catch((error: unknown) => {
        // The fault is this device's, and no other holder would help.
        throw (this.#fatal = error);
      });
    if (forged || answers.length === 0) {
      throw new VoileError('bad-data', 'A holder sent forged entries');
    }
    if (added.length > 0) {
      this.#progressAt = this.#runtime.now();
      context.onProgress?.();
    }
    answers.forEach((answer, place) => this.#settle(source, batch[place]!.want, answer));
  }

  /**
   * Marks a branch as fetched. If the answer does not match the offered digest, it settles the
   * branch only for the holder that gave it.
   */
  #settle(source: Offerer, { name, branch, sources }: Want, { entries, branches }: Contents): void {
    const parts = branches.map(fromWire).filter((part) => isPartOf(part, branch));
    const got =
      parts.length > 0
        ? combine(branch.key, parts)
        : new RecordIndex(entries.map((entry) => leafOf(this.#record.id, entry))).branch(
            branch.key,
          );
    const settled = got?.digest === branch.digest ? [...sources] : [source];
    if ((got?.count ?? 0) < branch.count) this.shrank = true;
    if (settled.length > 1) this.#progressAt = this.#runtime.now();
    for (const each of settled) sources.delete(each);
    if (sources.size === 0 && this.#wants.get(name)?.sources === sources) this.#wants.delete(name);
    for (const part of settled.length > 0 ? parts : []) this.#offer(part, settled);
  }

  #fail(source: Offerer, error: unknown): void {
    source.failed = true;
    this.#failure = error;
  }
}

/**
 * The name under which a branch is claimed. One that a single holder offers has its own, so that a
 * liar cannot block the branch that several offer.
 */
function claimOf({ branch, sources }: Want): string {
  return sources.size > 1 ? branch.key : `alone ${branch.key}`;
}

function liveSourcesOf({ sources }: Want): Offerer[] {
  return [...sources].filter(({ failed }) => !failed);
}

function endless(): VoileError {
  return new VoileError('bad-data', 'A holder offers entries that it does not send');
}

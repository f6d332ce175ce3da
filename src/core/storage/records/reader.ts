// Reads records from their holders into the local copy, and repairs holders that are behind.
import { hasCode, VoileError } from '../../../api/errors.js';
import { compareBytes, fromHex, noBytes, toHex } from '../../base/crypto/bytes.js';
import type { RecordId } from '../../base/crypto/ids.js';
import { Emitter } from '../../../common/emitter.js';
import { Recent } from '../../../common/recent.js';
import { limits } from '../../base/limits.js';
import { closestHolders, type HolderClient } from '../../net/onion/holder-client.js';
import {
  withDeadline,
  isOutage,
  type OperationContext,
} from '../../net/onion/operation-context.js';
import type { Router } from '../../net/onion/router.js';
import type { Answer } from '../../net/routing/lookup.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { encode } from '../../base/wire/cbor.js';
import { isRelay, type DialInfo } from '../../base/wire/dial-info.js';
import type { Request, Response } from '../../base/wire/operations.js';
import { digestOf, fromWire, type Branch } from './branch.js';
import { entryIdOf, overlap, type RecordName } from './entry.js';
import { Pull } from './pull.js';
import { push } from './push.js';
import type { RecordIndex } from './record-index.js';
import { isRepublished, type RecordStore } from './record-store.js';
import { fromPart } from '../../../common/lazy-load.js';
import { authenticAhead, isAuthenticHead } from './schema.js';

const { records } = limits;

export interface RecordParts {
  router: Router;
  holders: HolderClient;
  copies: RecordStore;
}

/** A part of a record: the entry at a key, those above it, and with `below`, those under it. */
export interface Selection {
  record: RecordName;
  key: string;
  below: boolean;
  /** Fetches only a part of what is below the key, in place of all of it. */
  gather?: (pull: Pull, context: OperationContext) => Promise<void>;
}

export type FirstAnswer = Pick<Answer<Response<'get_value'>>, 'info' | 'answer'>;

/**
 * Sends the first `get_value` of a read to some of the holders. Gives their answers, closest holder
 * first.
 */
export type Asking = (request: Request<'get_value'>) => Promise<FirstAnswer[]>;

export interface Synced {
  holders: DialInfo[];
  /** The highest sequence number that is known to have been used, or -1. */
  highest: number;
  /** Whether a transaction has the record locked at one of its holders. */
  locked: boolean;
}

/** Whether an error means that the holders could not be used, where the local copy can be. */
export function isNetworkFailure(error: unknown, context: OperationContext): boolean {
  const isHoldersFault = hasCode(error, 'busy', 'bad-data', 'remote-error');
  return isOutage(error, context) || (isHoldersFault && !context.signal.aborted);
}

export function hasDigest({ answer }: Pick<FirstAnswer, 'answer'>, digest: string): boolean {
  return !!answer.digest && toHex(answer.digest) === digest;
}

export class Reader {
  /** Fires when a call or a watch of the program reads a record from its holders. */
  readonly used = new Emitter<RecordId>();
  readonly #runtime: Runtime;
  readonly #parts: RecordParts;
  #found = new Recent<RecordId, { holders: DialInfo[]; hops: number; at: number }>(
    records.knownHolders,
  );

  constructor(runtime: Runtime, parts: RecordParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /**
   * Brings the copy up to date, and gives true. If no holder can be reached, it gives false with
   * `hasCopy`, and otherwise throws.
   */
  async refresh(
    selection: Selection,
    hasCopy: boolean,
    context: OperationContext,
  ): Promise<boolean> {
    const sync = (timed: OperationContext): Promise<Synced> => this.sync(selection, timed);
    try {
      await (hasCopy
        ? withDeadline(this.#runtime, records.syncTime, 'Reading', context, sync)
        : sync(context));
      return true;
    } catch (error) {
      if (!hasCopy || !isOutage(error, context)) throw error;
      return false;
    }
  }

  /** The relays that held a record at its last read, if that was lately and with as many hops. */
  lastHolders({ id }: RecordName, { privacy }: OperationContext): DialInfo[] | undefined {
    const last = this.#found.get(id);
    const isRecent = last && this.#runtime.now() - last.at < records.knownHoldersTime;
    return isRecent && last.hops === privacy.hops && last.holders.every(isRelay)
      ? last.holders
      : undefined;
  }

  /** Is called when the peer attaches anew, after which other relays may be accepted as holders. */
  forgetHolders(): void {
    this.#found = new Recent(records.knownHolders);
  }

  wasReadWhole(record: RecordName, key: string): boolean {
    return !!this.#parts.copies.meta(record.id)?.whole?.some((top) => key.startsWith(top));
  }

  /**
   * Brings the copy up to date for a call of the program, and repairs holders that are behind in
   * the background.
   */
  async sync(selection: Selection, context: OperationContext): Promise<Synced> {
    await this.notePrivacy(selection.record, context);
    this.used.emit(selection.record.id);
    const { answers, ...synced } = await this.pull(selection, context);
    const found = { holders: synced.holders, hops: context.privacy.hops, at: this.#runtime.now() };
    if (selection.record.descriptor.schema.kind === 'TREE') {
      this.#found.set(selection.record.id, found);
    }
    if (!selection.gather) this.#runtime.background(this.#repair(selection, answers, context));
    return synced;
  }

  /**
   * Like `sync`, but it repairs no holder and does not record the call's privacy. Background work
   * reads this way.
   */
  pull(
    selection: Selection,
    context: OperationContext,
    ask: Asking = (request) => this.#ask(selection.record, request, context),
  ): Promise<Synced & { answers: FirstAnswer[] }> {
    const { record, key, below, gather } = selection;
    return this.#parts.copies.withLiveIndex(record.id, async (index) => {
      const { epoch } = index;
      for (let round = 1; ; round++) {
        const outline = index.outline(key, below);
        // Without `have`, each holder sends up to a page of entries. That saves a round trip for
        // one entry, but all that is below a key should come once, and not from every holder.
        const wantsOutline = outline.length > 0 || below;
        const have = wantsOutline ? fromHex(digestOf(outline)) : undefined;
        const answers = await ask({ record: record.id, address: fromHex(key), below, have });
        const { pull, highest } = await this.#begin(selection, index, answers, context);
        await (gather ? gather(pull, context) : pull.gather(() => true, context));
        if (pull.shrank && round < records.readRounds) continue;
        if (below && !gather && index.epoch === epoch) await this.#noteWhole(record, key);
        const holders = closestHolders(answers);
        // A real lock is at more than half of the holders, and one lying holder must not be able to
        // stop a commit.
        const locks = answers.slice(0, holders.length).filter(({ answer }) => answer.locked);
        const locked = locks.length > (holders.length > 3 ? 1 : 0);
        return { answers, holders, highest, locked };
      }
    });
  }

  /**
   * Once a record that this peer republishes has been used through routes, background work never
   * names it over a direct link.
   */
  async notePrivacy(record: RecordName, context: OperationContext): Promise<void> {
    const { copies, router } = this.#parts;
    const before = copies.meta(record.id);
    const hops = Math.min(context.privacy.hops, limits.onion.defaultHops);
    if (!before || !isRepublished(before) || before.hops || hops === 0) return;
    // Check first: a read that fails for too few relays must not bind background work to routes
    // that cannot be built.
    await router.requireOnline(context);
    await copies.amend(record, (meta) => ({ hops: meta.hops || hops }));
  }

  #ask(
    record: RecordName,
    request: Request<'get_value'>,
    context: OperationContext,
  ): Promise<FirstAnswer[]> {
    const meta = this.#parts.copies.meta(record.id);
    const isNew = !!meta && !meta.newest && this.wasReadWhole(record, '');
    const isHeld = ({ digest }: Response<'get_value'>): boolean => isNew || !!digest;
    return this.#parts.holders.seek(record.id, 'get_value', request, context, isHeld);
  }

  /**
   * Merges the holders' first answers, and starts a `Pull` of the branches that they offer. A
   * holder counts only if it shows an entry that a writer signed.
   */
  async #begin(
    { record, key, below }: Selection,
    index: RecordIndex,
    answers: FirstAnswer[],
    context: OperationContext,
  ): Promise<{ pull: Pull; highest: number }> {
    const { copies } = this.#parts;
    const { suites } = this.#runtime;
    const pull = new Pull(this.#runtime, this.#parts, record, index);
    const isAsked = (branch: Branch): boolean =>
      below ? overlap(branch.key, key) : branch.count === 1 && key.startsWith(branch.key);
    const own = copies.meta(record.id)?.newest;
    const proven = new Set(own ? [entryIdOf(record.id, own)] : []);
    let highest = -1;
    let forgers = 0;
    let merged = noBytes;
    for (const { info, answer } of answers) {
      const { newest, entries, branches } = answer;
      if (!newest) continue;
      // Most holders give the same entries, and the newest is often among them.
      const encoded = encode(entries);
      const isNews = entries.length > 0 && compareBytes(encoded, merged) !== 0;
      const plan = isNews ? await copies.merge(record, entries) : undefined;
      if (plan?.forged) {
        forgers++;
        continue;
      }
      if (plan) merged = encoded;
      for (const { leaf } of plan?.added ?? []) proven.add(leaf.id);
      const name = entryIdOf(record.id, newest);
      const isHonest =
        proven.has(name) ||
        !!(await authenticAhead(suites, record, () => [newest]))?.size ||
        isAuthenticHead(suites, record, newest);
      if (!isHonest) {
        this.#runtime.dropped++;
        forgers++;
        continue;
      }
      if (plan?.added.length) context.onProgress?.();
      proven.add(name);
      highest = Math.max(highest, newest.sequence);
      pull.add(info, branches.map(fromWire).filter(isAsked));
    }
    if (forgers === answers.length) {
      throw new VoileError('bad-data', 'Every holder sent forged entries');
    }
    return { pull, highest };
  }

  async #noteWhole(record: RecordName, key: string): Promise<void> {
    if (this.wasReadWhole(record, key)) return;
    await this.#parts.copies.amendCached(record, ({ whole = [] }) => {
      const others = whole.filter((top) => !top.startsWith(key));
      return { whole: [key, ...others].slice(0, records.wholeParts) };
    });
  }

  /**
   * Gives holders what others of them have. A reader's copy may be older than a deletion that all
   * holders have since forgotten, so it is passed on only while some holder has just the same.
   */
  async #repair(
    { record, key, below }: Selection,
    answers: FirstAnswer[],
    { privacy }: OperationContext,
  ): Promise<void> {
    const { holders, copies } = this.#parts;
    const outline = below ? await copies.view(record.id, (index) => index.outline(key, true)) : [];
    if (outline.length === 0 || privacy.hops < (copies.meta(record.id)?.hops ?? 0)) return;
    const digest = digestOf(outline);
    const isWriter = copies.meta(record.id)?.own !== undefined;
    if (!isWriter && !answers.some((each) => hasDigest(each, digest))) return;
    for (const { info, answer } of answers.slice(0, limits.routing.holders)) {
      if (hasDigest({ answer }, digest)) continue;
      const call = holders.caller(info, { privacy, signal: this.#runtime.signal });
      const options = { record, key, mostBytes: records.repairBytes };
      this.#runtime.background(fromPart('writes', push).then((run) => run(copies, call, options)));
    }
  }
}

// The one Kademlia lookup, which every operation that needs the peers closest to a key uses. It
// follows several paths that share no peer, so a liar steers only the path that it is on. Liars
// that name only each other look closer than honest peers that are still far. So the closest peers
// in each answer, its leads, are asked too, however many closer ones others have named. The lookup
// goes on past slow peers, and ends once no prompt peer is left to ask.
import { VoileError } from '../../../api/errors.js';
import type { PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { Cancel } from '../../base/platform.js';
import { abortable, Scope } from '../../../common/abort.js';
import type { NetworkClock } from '../../base/runtime/network-clock.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { DialInfo } from '../../base/wire/dial-info.js';
import type { Key } from './distance.js';
import { quorum } from './quorum.js';
import { closestApart } from './subnets.js';
import type { Known } from './table.js';

const { disjointPaths, callsPerPath, callsPerLookup, candidatesPerPath, leadsPerAnswer } =
  limits.routing;

export interface Answer<T> extends Known {
  answer: T;
}

export interface Lookup<T> {
  target: Key;
  seeds: Known[];
  /** Peers that are asked in any case, since no liar had a part in choosing them. */
  leads?: Known[];
  /** How many of the closest peers must be asked. */
  width: number;
  /**
   * `isBrief` tells that the answer need name only a few more peers than hold a key. The others
   * matter only in place of those that fail, so it is false once any peer has failed or been slow.
   */
  ask(
    peer: DialInfo,
    signal: AbortSignal,
    isBrief: boolean,
  ): Promise<{ answer: T; closer: Known[] }>;
  /** Checks dial info just before it is used. */
  isAuthentic(info: DialInfo): boolean;
  /** Fail if hardly any peer answered, since those few are unlikely to be the closest. */
  needsSeveral?: boolean;
  /** Whether an answer is enough to end the lookup early. */
  suffices?: (answer: T) => boolean;
}

interface Question extends Known {
  path: number;
  state: 'waiting' | 'slow' | 'answered' | 'failed';
  askedAt: number;
}

/** Resolves to every answer, closest peer first. Rejects if there is none. */
export function lookup<T>(
  runtime: Runtime,
  options: Lookup<T>,
  signal: AbortSignal,
): Promise<Answer<T>[]> {
  return new Walk(runtime, options, signal).run();
}

class Walk<T> {
  readonly #runtime: Runtime;
  readonly #clock: NetworkClock;
  readonly #options: Lookup<T>;
  readonly #scope: Scope;
  /** The candidates of each path, in the order of `closestApart`. */
  readonly #paths: Known[][];
  /** In the order in which they were asked. */
  readonly #questions = new Map<PeerId, Question>();
  readonly #answers: Answer<T>[] = [];
  readonly #answerTimes: number[] = [];
  #failure: unknown;
  #sufficed = false;
  #cancelTimer: Cancel | undefined;
  #finish: () => void = () => {};

  constructor(runtime: Runtime, options: Lookup<T>, signal: AbortSignal) {
    this.#runtime = runtime;
    this.#clock = runtime.networkClock;
    this.#options = options;
    this.#scope = new Scope(signal);
    const seeds = closestApart(options.target, options.seeds);
    this.#paths = Array.from({ length: disjointPaths }, (_, path) =>
      closestApart(
        options.target,
        seeds.filter((_seed, index) => index % disjointPaths === path),
      ),
    );
  }

  async run(): Promise<Answer<T>[]> {
    const finished = new Promise<void>((resolve) => {
      this.#finish = resolve;
    });
    try {
      this.#options.leads?.forEach((lead, place) => this.#follow(lead, place % disjointPaths));
      this.#advance();
      await abortable(finished, this.#scope.signal);
    } finally {
      this.#cancelTimer?.();
      this.#scope.abort();
    }
    if (this.#answers.length < this.#fewestAnswers()) {
      throw this.#failure ?? new VoileError('unreachable', 'This peer knows no relay to ask');
    }
    return closestApart(this.#options.target, this.#answers);
  }

  #fewestAnswers(): number {
    if (!this.#options.needsSeveral || this.#sufficed) return 1;
    return Math.max(1, Math.min(limits.routing.fewestAnswers, this.#questions.size / 2));
  }

  #advance(): void {
    if (this.#scope.signal.aborted) return;
    const slowTime = this.#slowTime();
    for (const question of this.#inState('waiting')) {
      if (this.#clock.now() - question.askedAt >= slowTime - 1) question.state = 'slow';
    }
    for (let path = 0; path < disjointPaths; path++) {
      for (let next = this.#nextOn(path); next; next = this.#nextOn(path)) {
        void this.#ask(next, path);
      }
    }
    this.#cancelTimer?.();
    const [oldest] = this.#inState('waiting');
    if (oldest) {
      const delay = oldest.askedAt + slowTime - this.#clock.now();
      this.#cancelTimer = this.#clock.after(delay, () => this.#advance());
    } else if (this.#canLeaveSlowPeers()) {
      this.#finish();
    }
  }

  /** Slow peers are left behind once most of the closest peers have answered. */
  #canLeaveSlowPeers(): boolean {
    const live = closestApart(this.#options.target, this.#inState('slow', 'answered'));
    if (live.every(({ state }) => state === 'answered')) return true;
    if (this.#answers.length < this.#fewestAnswers()) return false;
    const closest = live.slice(0, this.#options.width);
    return closest.filter(({ state }) => state === 'answered').length >= quorum(closest.length);
  }

  /** How long a peer may take to answer before it counts as slow. */
  #slowTime(): number {
    // Answers arrive roughly in order of how long they took.
    const median = this.#answerTimes[this.#answerTimes.length >> 1];
    if (median === undefined) return limits.routing.firstSlowTime;
    return Math.max(limits.routing.leastSlowTime, 3 * median);
  }

  #inState(...states: Question['state'][]): Question[] {
    return [...this.#questions.values()].filter(({ state }) => states.includes(state));
  }

  get #hasSlowOrFailed(): boolean {
    for (const question of this.#questions.values()) if (isSlowOrFailed(question)) return true;
    return false;
  }

  #nextOn(path: number): Known | undefined {
    if (this.#questions.size >= callsPerLookup) return undefined;
    let waiting = 0;
    for (const question of this.#questions.values()) {
      if (question.state === 'waiting' && question.path === path) waiting++;
    }
    if (waiting >= callsPerPath) return undefined;
    const { target, width } = this.#options;
    const candidates = this.#paths[path]!;
    const isPrompt = ({ info }: Known): boolean => !isSlowOrFailed(this.#questions.get(info.id));
    const ranked = this.#hasSlowOrFailed
      ? closestApart(target, candidates.filter(isPrompt))
      : candidates;
    const next = ranked.find(({ info }, place) => place < width && !this.#questions.has(info.id));
    if (!next || this.#options.isAuthentic(next.info)) return next;
    this.#paths[path] = closestApart(
      target,
      candidates.filter((candidate) => candidate !== next),
    );
    return this.#nextOn(path);
  }

  #follow(lead: Known, path: number): void {
    const mayAsk =
      !this.#scope.signal.aborted &&
      this.#questions.size < callsPerLookup &&
      !this.#questions.has(lead.info.id);
    if (mayAsk && this.#options.isAuthentic(lead.info)) void this.#ask(lead, path);
  }

  async #ask(peer: Known, path: number): Promise<void> {
    const { info, key } = peer;
    const question: Question = { info, key, path, state: 'waiting', askedAt: this.#clock.now() };
    this.#questions.set(info.id, question);
    const isBrief = this.#options.width <= limits.routing.holders && !this.#hasSlowOrFailed;
    try {
      const { answer, closer } = await this.#options.ask(info, this.#scope.signal, isBrief);
      question.state = 'answered';
      this.#answers.push({ info, key, answer });
      this.#answerTimes.push(this.#clock.now() - question.askedAt);
      if (this.#options.suffices?.(answer)) {
        this.#sufficed = true;
        return this.#finish();
      }
      this.#learn(path, closer);
      const best = closestApart(this.#options.target, [peer, ...closer], leadsPerAnswer);
      for (const lead of best.slice(0, best.includes(peer) ? best.indexOf(peer) : undefined)) {
        this.#follow(lead, path);
      }
    } catch (error) {
      question.state = 'failed';
      this.#failure = error;
      this.#runtime.reportBug(error);
    }
    this.#advance();
  }

  #learn(path: number, closer: Known[]): void {
    const candidates = this.#paths[path]!;
    const before = candidates.length;
    for (const peer of closer) {
      if (!candidates.some(({ info }) => info.id === peer.info.id)) candidates.push(peer);
    }
    if (candidates.length === before) return;
    const usable = candidates.filter(
      ({ info }) => this.#questions.get(info.id)?.state !== 'failed',
    );
    this.#paths[path] = closestApart(this.#options.target, usable, candidatesPerPath);
  }
}

function isSlowOrFailed(question: Question | undefined): boolean {
  return question?.state === 'slow' || question?.state === 'failed';
}

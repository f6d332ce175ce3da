// The key-value store: each user's map of values, kept in the tree that their ID gives.
import { VoileError } from '../../api/errors.js';
import type { Change, Path, Value, WriteResult } from '../../api/peer.js';
import { limits } from '../limits.js';
import type { Journey } from '../onion/journey.js';
import type { Cancel } from '../platform.js';
import { overlap } from '../records/entry.js';
import type { Arrival } from '../records/record-store.js';
import { Watcher, type WatcherParts } from '../records/watcher.js';
import type { Writer } from '../records/writer.js';
import { onAbort, Scope } from '../runtime/abort.js';
import type { Runtime } from '../runtime/runtime.js';
import { Tree } from './tree.js';
import type { Account, UserKeys } from './user-id.js';

export interface KeyValueParts extends WatcherParts {
  writer: Writer;
}

export class KeyValue {
  readonly #runtime: Runtime;
  readonly #parts: KeyValueParts;
  #watches = 0;

  constructor(runtime: Runtime, parts: KeyValueParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  /** Deletes when `value` is undefined. */
  write(
    user: Account,
    path: Path,
    value: Value | undefined,
    journey: Journey,
  ): Promise<WriteResult> {
    const tree = this.#tree(user);
    return this.#parts.writer.write(
      {
        owner: user.identity,
        record: tree.record,
        address: tree.addressOf(path),
        compose: (line) => tree.compose(path, value, line),
      },
      journey,
    );
  }

  async get(user: UserKeys, path: Path, journey: Journey): Promise<Value | undefined> {
    const tree = this.#tree(user);
    const entries = await this.#parts.reader.read(tree.record, tree.addressOf(path), journey);
    return tree.valueOf(entries, path);
  }

  /** The watch lasts until it is cancelled, or the journey's signal fires. */
  async watch(
    user: UserKeys,
    path: Path,
    listener: (change: Change) => void,
    journey: Pick<Journey, 'privacy'> & { signal?: AbortSignal },
  ): Promise<Cancel> {
    if (this.#watches >= limits.records.ownWatches) {
      throw new VoileError('busy', `A peer keeps at most ${limits.records.ownWatches} watches`);
    }
    const tree = this.#tree(user);
    const address = tree.addressOf(path);
    const life = new Scope(this.#runtime.signal, journey.signal);
    this.#watches++;
    onAbort(life.signal, () => this.#watches--);
    try {
      const watching = { privacy: journey.privacy, signal: life.signal };
      await new Watcher(this.#runtime, this.#parts, tree.record, address, watching).start();
    } catch (error) {
      life.abort();
      throw error;
    }
    const stopListening = this.#parts.copies.merged.on((arrivals) => {
      for (const arrival of arrivals) {
        if (life.signal.aborted || arrival.record !== tree.record.id) return;
        const change = overlap(arrival.entry.address, address) && changeOf(tree, path, arrival);
        if (change) this.#runtime.notify(listener, change);
      }
    });
    onAbort(life.signal, stopListening);
    return () => life.abort();
  }

  #tree({ owner, readSecret }: UserKeys): Tree {
    return new Tree(this.#runtime, owner, readSecret);
  }
}

function changeOf(tree: Tree, watched: Path, { entry, outranking }: Arrival): Change | undefined {
  const written = tree.open(entry)?.path;
  if (!written) return undefined;
  const path = written.length > watched.length ? written : [...watched];
  return { path, value: tree.valueOf([entry, ...outranking], path) };
}

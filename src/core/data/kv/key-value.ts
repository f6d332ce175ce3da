// The key-value store: each user's map of values, kept in the tree that their ID gives. Every read
// is answered from the device's copy of that tree, which is first brought up to date.
import type {
  Change,
  Page,
  Path,
  UpdateResult,
  Value,
  WriteResult,
} from '../../../api/key-value.js';
import { onAbort, Scope } from '../../../common/abort.js';
import type { Paging } from '../../../common/sorted.js';
import type { Cancel } from '../../base/platform.js';
import type { ResumeCursor } from '../../base/runtime/resume-state.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import type { Account, Reading } from '../../identity/user-id.js';
import type { Users } from '../../identity/users.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import { overlap } from '../../storage/records/entry.js';
import type { Watches } from '../../storage/records/watches.js';
import type { TreeWrite } from './composer.js';
import { Listing } from './listing.js';
import { MissingValues } from './missing-values.js';
import { TreeCopy, type TreeCopyParts } from './tree-copy.js';
import { reportChanges } from './tree-watch.js';
import { updateValue, type UpdateRequest } from './update.js';
import { writeValues, type WriteParts } from './write.js';
import { fromPart } from '../../base/runtime/lazy-load.js';

export interface KeyValueParts extends TreeCopyParts {
  watches: Watches;
  users: Users;
  /** Builds the parts that write, at the first call. */
  writeParts: () => Promise<WriteParts>;
}

export class KeyValue {
  readonly missing: MissingValues;
  readonly #runtime: Runtime;
  readonly #parts: KeyValueParts;

  constructor(runtime: Runtime, parts: KeyValueParts) {
    this.#runtime = runtime;
    this.#parts = parts;
    this.missing = new MissingValues(parts);
  }

  async write(
    user: Account,
    { writes, wait }: { writes: readonly TreeWrite[]; wait: boolean },
    context: OperationContext,
  ): Promise<WriteResult> {
    const tree = this.#parts.users.tree(user);
    const precondition = (): Promise<void> => this.missing.refuseWriteBack(user, writes);
    const request = { tree, signer: user.signer, writes, wait, precondition };
    const [write, parts] = await Promise.all([
      fromPart('writes', writeValues),
      this.#parts.writeParts(),
    ]);
    return write(this.#runtime, parts, request, context);
  }

  async update(
    user: Account,
    request: UpdateRequest,
    context: OperationContext,
  ): Promise<UpdateResult> {
    const target = { copy: this.#copyOf(user), signer: user.signer };
    const [update, parts] = await Promise.all([
      fromPart('data', updateValue),
      this.#parts.writeParts(),
    ]);
    return update(this.#runtime, parts, target, request, context);
  }

  get(user: Reading, path: Path, context: OperationContext): Promise<Value | undefined> {
    const { copies, reader } = this.#parts;
    const copy = this.#copyOf(user);
    const { record, addresses } = copy.tree;
    const key = addresses.of(path);
    return copies.withLiveIndex(record.id, async () => {
      // 1. Fetch from the holders the entries that the copy lacks, and check their signatures.
      const isFresh =
        !user.isLocal &&
        (await reader.refresh({ record, key, below: true }, await copy.has(key), context));

      // 2. An old copy will do while the holders are away, but not a part of a value.
      if (!isFresh) await copy.requireWhole(key, true);

      // 3. Decrypt the entries, fetch the large values that they name, and put the value together.
      return this.missing.read(user, path, context, (policy) =>
        copy.value(path, key, context, policy),
      );
    });
  }

  /** Takes the same steps as `get`, but fetches only the entries that one page needs. */
  async list(user: Reading, path: Path, paging: Paging, context: OperationContext): Promise<Page> {
    const { copies, reader } = this.#parts;
    const copy = this.#copyOf(user);
    const { record } = copy.tree;
    const listing = new (await fromPart('watches', Listing))(copy, copies, path, paging);
    const { key } = listing;
    const selection = { record, key, below: true, gather: listing.gather.bind(listing) };
    return copies.withLiveIndex(record.id, async () => {
      const isFresh =
        !user.isLocal && (await reader.refresh(selection, await copy.has(key), context));
      if (!isFresh) await copy.requireWhole(key, false);
      return this.missing.read(user, path, context, (policy) => listing.page(context, policy));
    });
  }

  /** Keeps the copy current at and below `path`, until cancelled or until `signal` fires. */
  async watch(
    user: Reading,
    path: Path,
    listener: (change: Change) => void,
    { privacy, signal }: Pick<OperationContext, 'privacy'> & { signal?: AbortSignal },
    cursor?: ResumeCursor<string>,
  ): Promise<Cancel> {
    const copy = this.#copyOf(user);
    const { record, addresses } = copy.tree;
    const key = addresses.of(path);
    const startReporting = await fromPart('watches', reportChanges);
    const life = new Scope(this.#runtime.signal, signal);
    const report = startReporting(
      this.#runtime,
      copy,
      { path, key, missingPolicy: this.missing.policyFor(user, path) },
      { privacy, signal: life.signal },
      listener,
      cursor,
    );
    // Busy holders keep room for the tree's writer, but a watch as another user must not show it. Nor
    // must one that began before the writer logged in, on circuits that read other trees.
    const isOwn = !!this.#parts.users.find(user.id);
    const signer = (): Account['signer'] | undefined => {
      const own = isOwn ? this.#parts.users.find(user.id)?.signer : undefined;
      return (user.readers?.some(({ id }) => id === own?.id) ?? true) ? own : undefined;
    };
    const watched = { record, key, signer, isLocal: user.isLocal };
    await this.#parts.watches.start(watched, privacy, life, report.take);
    // A program starts from a read, so it must hear of a large value that the read went without.
    // Another user's read must cause nothing on this watch's circuits.
    const stopListening = this.missing.leftOut.on(({ record: id, isolation, arrivals }) => {
      if (id !== record.id || isolation !== privacy.isolation || user.skipsLarge) return;
      report.take(arrivals.filter(({ leaf }) => overlap(leaf.key, key)));
    });
    onAbort(life.signal, stopListening);
    await report.catchUp().catch((error: unknown) => {
      life.abort();
      throw error;
    });
    return () => life.abort();
  }

  #copyOf(user: Reading): TreeCopy {
    return new TreeCopy(this.#runtime, this.#parts, this.#parts.users.tree(user), user);
  }
}

// `kv.update`: reads a value, lets the program change it, and writes the result as a transaction.
// It starts over whenever another write has come between.
import { hasCode, messageOf, VoileError } from '../../../api/errors.js';
import type { UpdateResult, Value } from '../../../api/key-value.js';
import { abortable } from '../../../common/abort.js';
import type { Signer } from '../../base/crypto/suite.js';
import { limits } from '../../base/limits.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { pack, unpack } from '../../base/wire/values.js';
import { withDeadline, type OperationContext } from '../../net/onion/operation-context.js';
import { isNetworkFailure } from '../../storage/records/reader.js';
import type { TreeWrite } from './composer.js';
import { difference } from './difference.js';
import type { TreeCopy } from './tree-copy.js';
import { commitValues, writeValues, type WriteParts } from './write.js';

export interface UpdateRequest extends Pick<TreeWrite, 'path' | 'readers'> {
  change: (value: Value | undefined) => Value | undefined | Promise<Value | undefined>;
  /** Whether the local copy may be updated, and the result queued, while the holders are away. */
  queue: boolean;
}

export async function updateValue(
  runtime: Runtime,
  parts: WriteParts,
  { copy, signer }: { copy: TreeCopy; signer: Signer },
  { path, readers, change, queue }: UpdateRequest,
  context: OperationContext,
): Promise<UpdateResult> {
  const { tree } = copy;
  const key = tree.addresses.of(path);
  const isOnline = await refresh(runtime, parts, copy, { key, queue }, context);
  for (let attempt = 1; ; attempt++) {
    const version = await copy.version(key);
    // Large values are counted by context, and each attempt may read as many as one `get`.
    const before = await copy.value(path, key, { ...context });
    const given = await abortable(runChange(change, structuredClone(before)), context.signal);
    const packed = given === undefined ? given : pack(given, path);
    const value = unpack(packed);
    const writes = readers ? [{ path, value: packed, readers }] : difference(path, before, value);
    const precondition = async (): Promise<void> => {
      if ((await copy.version(key)) === version) return;
      throw new VoileError('conflict', `Other writes came between, ${attempt} times in a row`);
    };
    const request = { tree, signer, writes, precondition };
    try {
      const result = await (isOnline
        ? commitValues(runtime, parts, { ...request, key }, context)
        : writeValues(runtime, parts, { ...request, wait: true }, context));
      const replacesAll = writes.some((write) => write.path.length === path.length);
      if (result.state === 'queued' || replacesAll) return { ...result, value };
      // What the update left as it was may still be queued, or be lacking at the holders.
      const rest = await parts.writer.confirmUnchanged(tree.record, [key], context, async (timed) =>
        parts.largeValues.replicateKept(await copy.largeRoots(key), timed),
      );
      return { ...rest, value };
    } catch (error) {
      if (!hasCode(error, 'conflict') || attempt === limits.transactions.updateAttempts) {
        throw error;
      }
      context.onProgress?.();
    }
  }
}

/** Brings the copy up to date. Gives false if the holders are away and the update may be queued. */
async function refresh(
  runtime: Runtime,
  { blindWrites, reader }: WriteParts,
  copy: TreeCopy,
  { key, queue }: { key: string; queue: boolean },
  context: OperationContext,
): Promise<boolean> {
  const { record } = copy.tree;
  const mayQueue = queue && (await copy.has(key));
  const time = mayQueue ? limits.records.readBeforeWriteTime : limits.operation.time;
  try {
    await withDeadline(runtime, time, 'Reading', context, async (timed) => {
      await blindWrites.settle(record, timed);
      await reader.sync({ record, key, below: true }, timed);
    });
    return true;
  } catch (error) {
    if (!mayQueue || !isNetworkFailure(error, context)) throw error;
    await copy.requireWhole(key, true);
    return false;
  }
}

async function runChange(
  change: UpdateRequest['change'],
  value: Value | undefined,
): Promise<Value | undefined> {
  try {
    return await change(value);
  } catch (cause) {
    throw new VoileError('aborted', `The update's function threw: ${messageOf(cause)}`, { cause });
  }
}

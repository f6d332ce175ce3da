// When a hop of a published route dies, its receiver writes the new blob to a record that the
// route's key owns. A sender whose blob has stopped working reads it there.
import type { PeerIdentity } from '../../base/crypto/peer-identity.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Reader, Synced } from '../../storage/records/reader.js';
import type { RecordStore } from '../../storage/records/record-store.js';
import type { Writer } from '../../storage/records/writer.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { sealEntry, Tree } from '../../data/kv/tree.js';
import { decode, encode } from '../../base/wire/cbor.js';
import type { Entry } from '../../base/wire/records.js';
import { routeBlob, type RouteBlob } from '../../base/wire/structures.js';
import type { RouteKeys } from './route-text.js';

export interface RouteRecordParts {
  copies: RecordStore;
  reader: Reader;
  writer: Writer;
}

export function publishBlob(
  runtime: Runtime,
  parts: RouteRecordParts,
  owner: PeerIdentity<'key'>,
  { blob, secret }: RouteKeys,
  context: OperationContext,
): Promise<void> {
  const tree = new Tree(runtime, { owner: owner.id, readSecret: secret });
  return writeRouteEntry(parts, owner, tree, async () => [[], blob], context);
}

/**
 * Writes one entry of a tree that says where a receiver is. `place` gives its path and content,
 * once the device's copy is up to date. Such news is of no use later, so it is never queued.
 */
export async function writeRouteEntry(
  { reader, writer }: RouteRecordParts,
  owner: Pick<PeerIdentity<'key'>, 'sign'>,
  tree: Tree,
  place: () => Promise<[path: string[], content: unknown]>,
  context: OperationContext,
): Promise<void> {
  const { record } = tree;
  const compose = async (synced: Synced | undefined): Promise<Entry[]> => {
    const [path, content] = await place();
    const sealed = sealEntry(tree, tree.addresses.of(path), path, { value: encode(content) });
    const sequence = writer.nextInTree(record, synced);
    return [writer.sign(owner, record, { ...sealed, sequence, tie: 0 })];
  };
  const read = (timed: OperationContext): Promise<Synced> =>
    reader.sync({ record, key: '', below: true }, timed);
  await writer.write({ record, queue: 'never', read, compose }, context);
}

export async function readBlob(
  runtime: Runtime,
  { copies, reader }: RouteRecordParts,
  { blob: first, secret }: RouteKeys,
  context: OperationContext,
): Promise<RouteBlob> {
  const tree = new Tree(runtime, { owner: first.key, readSecret: secret });
  const { record } = tree;
  await reader.refresh({ record, key: '', below: true }, reader.wasReadWhole(record, ''), context);
  const [found] = await copies.read(record.id, (index) => index.atAndAbove(''));
  const value = found && tree.open(found.entry)?.value;
  const blob = value instanceof Uint8Array ? decode(routeBlob, value) : undefined;
  return blob?.key === first.key ? blob : first;
}

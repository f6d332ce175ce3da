// When a hop of a published route dies, its receiver writes the new blob to a record that the
// route's key owns. A sender whose blob has stopped working reads it there.
import { VoileError } from '../../api/errors.js';
import { noBytes } from '../crypto/bytes.js';
import type { Identity } from '../crypto/identity.js';
import type { Journey } from '../onion/journey.js';
import type { Reader } from '../records/reader.js';
import type { Writer } from '../records/writer.js';
import type { Runtime } from '../runtime/runtime.js';
import { Tree } from '../users/tree.js';
import { decode, encode } from '../wire/cbor.js';
import { routeBlob, type RouteBlob } from '../wire/structures.js';
import type { RouteKeys } from './route-text.js';

export async function publishBlob(
  runtime: Runtime,
  writer: Writer,
  owner: Identity<'key'>,
  { blob, secret }: RouteKeys,
  journey: Journey,
): Promise<void> {
  const tree = new Tree(runtime, owner.id, secret);
  const { state } = await writer.write(
    {
      owner,
      record: tree.record,
      address: noBytes,
      compose: (line) => tree.compose([], encode(blob), line),
      transient: true,
    },
    journey,
  );
  if (state !== 'stored') throw new VoileError('unreachable', 'The new route could not be stored');
}

export async function readBlob(
  runtime: Runtime,
  reader: Reader,
  { blob: first, secret }: RouteKeys,
  journey: Journey,
): Promise<RouteBlob> {
  const tree = new Tree(runtime, first.key, secret);
  const value = tree.valueOf(await reader.read(tree.record, noBytes, journey), []);
  const blob = value instanceof Uint8Array ? decode(routeBlob, value) : undefined;
  return blob?.key === first.key ? blob : first;
}

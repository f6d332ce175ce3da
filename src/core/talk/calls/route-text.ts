// A route as programs pass it around: `voile:route:1:` and base64url. It holds the route's first
// blob, and the secret of the record in which its receiver publishes later ones. One that a peer of
// version 1 cannot use starts with `voile:route:2:`, so that such a peer says why.
import { base64urlnopad } from '@scure/base';
import * as v from 'valibot';
import { checkString, invalid } from '../../../api/arguments.js';
import { compareBytes, concat } from '../../base/crypto/bytes.js';
import { keyBytes } from '../../base/crypto/ids.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import { hash } from '../../base/crypto/vld0.js';
import { bytesOf, decode, encode } from '../../base/wire/cbor.js';
import { routeBlob } from '../../base/wire/structures.js';

const body = v.object({ blob: routeBlob, secret: bytesOf(keyBytes) });
export type RouteKeys = v.InferOutput<typeof body>;

const checksumBytes = 4;

export function formatRoute(keys: RouteKeys): string {
  const bytes = encode(keys);
  return `voile:route:${keys.blob.slots ? 1 : 2}:${base64urlnopad.encode(concat(bytes, checksumOf(bytes)))}`;
}

export function parseRoute(value: unknown): RouteKeys {
  const [, version, rest] =
    /^voile:route:([^:]*):(.*)$/s.exec(checkString('route', value).trim()) ?? [];
  if (rest === undefined) throw invalid('route', 'it must start with "voile:route:"');
  if (version !== '1' && version !== '2') {
    throw invalid('route', 'its version is not 1 or 2. Upgrade Voile to use it');
  }
  const all = unlessRefused(() => base64urlnopad.decode(rest)) ?? new Uint8Array();
  const bytes = all.subarray(0, -checksumBytes);
  const intact = compareBytes(checksumOf(bytes), all.subarray(-checksumBytes)) === 0;
  const keys = intact ? decode(body, bytes) : undefined;
  if (!keys) throw invalid('route', 'it was cut short or altered');
  return keys;
}

function checksumOf(bytes: Uint8Array): Uint8Array {
  return hash(bytes).subarray(0, checksumBytes);
}

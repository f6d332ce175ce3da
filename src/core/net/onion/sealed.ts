// Seals a few bytes to a hop's peer key, by Noise N.
import { VoileError } from '../../../api/errors.js';
import { idBytes, type PeerId } from '../../base/crypto/ids.js';
import { openOneWay, sealOneWay } from '../../base/crypto/noise.js';
import type { ExchangeKey } from '../../base/crypto/primitives.js';
import { exchangePublicKey } from '../../base/crypto/vld0.js';
import type { Runtime } from '../../base/runtime/runtime.js';

export function sealTo(
  runtime: Runtime,
  reader: PeerId,
  prologue: Uint8Array,
  plain: Uint8Array,
): Uint8Array {
  const remoteStatic = exchangePublicKey(idBytes(reader));
  const random = (length: number): Uint8Array => runtime.random(length);
  const sealed =
    remoteStatic && sealOneWay(runtime.primitives, { prologue, random, remoteStatic }, plain);
  if (sealed) return sealed;
  throw new VoileError('unreachable', `${reader} is not a valid public key`);
}

export function openSealed(
  runtime: Runtime,
  localStatic: ExchangeKey,
  prologue: Uint8Array,
  sealed: Uint8Array,
): Uint8Array | undefined {
  const random = (length: number): Uint8Array => runtime.random(length);
  return openOneWay(runtime.primitives, { prologue, random, localStatic }, sealed);
}

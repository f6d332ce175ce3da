// Chromium frees some things only in a full garbage collection, and does not count them towards
// the next one.
import { unlessRefused } from '../../common/unless-refused.js';
import { discard } from '../../core/base/crypto/discard.js';

const collectionBytes = 128 * 1024 * 1024;

/** A large buffer brings on a collection, and costs no memory while it is untouched. */
export function promptCollection(): void {
  // It is freed at once: if it outlived the collection, V8 would raise its limit for the next.
  unlessRefused(() => discard(new Uint8Array(collectionBytes)));
}

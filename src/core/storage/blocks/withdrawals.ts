// The tokens with which replicas were withdrawn from this relay. A device or a relay that has not
// heard of a withdrawal still renews the replica, and must be refused. A relay that holds one is
// also shown the token, so that it drops its own.
import * as v from 'valibot';
import { Recent } from '../../../common/recent.js';
import { toHex } from '../../base/crypto/bytes.js';
import type { BlockId } from '../../base/crypto/ids.js';
import { hash } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import type { Store, StoreChange } from '../../base/platform.js';
import { loadAll } from '../../base/store/typed-rows.js';
import { bytesOf, count, encode } from '../../base/wire/cbor.js';

const { claims, rememberedWithdrawals } = limits.replicas;
const prefix = 'replica/withdrawn/';
const row = v.object({ tokens: v.array(bytesOf(32)), time: count });

export class Withdrawals {
  readonly #store: Store;
  /** The tokens that ended a claim here, by root, the oldest first. They outlive a restart. */
  readonly #used = new Map<BlockId, Uint8Array[]>();
  /** All that were heard of, by root and hash. Anyone can send these, so they are not saved. */
  readonly #heard = new Recent<string, true>(rememberedWithdrawals);

  constructor(store: Store) {
    this.#store = store;
  }

  async restore(): Promise<void> {
    const rows: [string, v.InferOutput<typeof row>][] = [];
    for await (const each of loadAll(this.#store, prefix, row)) rows.push(each);
    rows.sort(([, left], [, right]) => left.time - right.time);
    for (const [root, { tokens }] of rows) this.#used.set(root as BlockId, tokens);
  }

  tokensOf(root: BlockId): Uint8Array[] | undefined {
    return this.#used.get(root);
  }

  /** `withdrawal` is the hash of a token, in hex. */
  has(root: BlockId, withdrawal: string): boolean {
    return (
      !!this.#heard.get(`${root} ${withdrawal}`) ||
      !!this.#used.get(root)?.some((token) => toHex(hash(token)) === withdrawal)
    );
  }

  hear(root: BlockId, withdrawal: string): void {
    this.#heard.set(`${root} ${withdrawal}`, true);
  }

  async save(root: BlockId, token: Uint8Array, time: number): Promise<void> {
    const others = (this.#used.get(root) ?? []).filter((each) => toHex(each) !== toHex(token));
    // A copy, since the token is a view of a whole message.
    const tokens = [...others, token.slice()].slice(-claims);
    this.#used.delete(root);
    this.#used.set(root, tokens);
    const changes: StoreChange[] = [[prefix + root, encode({ tokens, time })]];
    for (const oldest of this.#used.keys()) {
      if (this.#used.size <= rememberedWithdrawals) break;
      this.#used.delete(oldest);
      changes.push([prefix + oldest, undefined]);
    }
    await this.#store.write(changes);
  }
}

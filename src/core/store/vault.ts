// Encrypts all that a store keeps under a random device key. A key becomes two keyed hashes, of its
// folder and of itself, and lies inside its encrypted value. A password only wraps the device key,
// so it can come, change and go while the data stays as it is.
import * as v from 'valibot';
import { VoileError } from '../../api/errors.js';
import { box, unbox } from '../crypto/box.js';
import { concat, toHex, utf8 } from '../crypto/bytes.js';
import { keyBytes } from '../crypto/ids.js';
import { saltBytes } from '../crypto/password.js';
import type { Suite } from '../crypto/suite.js';
import { vld0Suite } from '../crypto/vld0-suite.js';
import { deriveKey, keyedHash } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import type { Platform, Store, StoreChange } from '../platform.js';
import { Recent } from '../runtime/recent.js';
import { Semaphore } from '../runtime/semaphore.js';
import { bytesOf, bytesUpTo, encode } from '../wire/cbor.js';
import { checkVersion, storeVersion } from './open-store.js';
import { load } from './stored.js';

const keyRow = 'meta/key';
const nameBytes = 16;

/** With a salt, the key is encrypted under the password's Argon2id hash. */
const storedKey = v.object({ salt: v.optional(bytesOf(saltBytes)), key: bytesUpTo(128, keyBytes) });
type StoredKey = v.InferOutput<typeof storedKey>;

type Host = Pick<Platform, 'clock' | 'primitives' | 'random'>;

/** The vault owns the store from here on, and closes it if it cannot be opened. */
export async function openVault(
  store: Store,
  host: Host,
  password: string | undefined,
): Promise<Store> {
  try {
    const isNew = !(await checkVersion(store));
    const suite = vld0Suite(host);
    const stored = await load(store, keyRow, storedKey);
    if (!stored && !isNew) throw damaged();
    const deviceKey = stored ? unwrap(suite, stored, password) : host.random(keyBytes);
    const vault = new Vault(store, host, suite, deviceKey);
    if (!stored || (password !== undefined && !stored.salt)) await vault.saveKey(password, !stored);
    // A crash may have cut the last change of password short.
    else if (stored.salt) await store.purge?.(keyRow);
    return vault;
  } catch (error) {
    await store.close();
    throw error;
  }
}

function stretch(suite: Suite, password: string, salt: Uint8Array): Uint8Array {
  return suite.deriveSecret(utf8(password.normalize('NFC')), salt);
}

function unwrap(suite: Suite, { salt, key }: StoredKey, password: string | undefined): Uint8Array {
  if (!salt) return key;
  if (password === undefined) {
    throw new VoileError('wrong-password', 'The storage has a password, and none was given');
  }
  const deviceKey = unbox(suite, stretch(suite, password, salt), key);
  if (deviceKey) return deviceKey;
  throw new VoileError('wrong-password', "That is not the storage's password");
}

function damaged(): VoileError {
  return new VoileError('storage-failed', 'The stored data is damaged: it cannot be decrypted');
}

class Vault implements Store {
  readonly #store: Store;
  readonly #host: Host;
  readonly #suite: Suite;
  readonly #deviceKey: Uint8Array;
  readonly #nameKey: Uint8Array;
  readonly #valueKey: Uint8Array;
  readonly #folders = new Recent<string, string>(limits.vault.folders);
  readonly #passwordChanges = new Semaphore(1, limits.vault.waitingChanges);
  readonly #decoder = new TextDecoder();

  constructor(store: Store, host: Host, suite: Suite, deviceKey: Uint8Array) {
    this.#store = store;
    this.#host = host;
    this.#suite = suite;
    this.#deviceKey = deviceKey;
    this.#nameKey = deriveKey('store names', deviceKey);
    this.#valueKey = deriveKey('store values', deviceKey);
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const row = this.#rowOf(key);
    const sealed = await this.#store.get(row);
    return sealed && this.#open(row, sealed)[1];
  }

  async scan(folder: string, limit: number, after?: string): Promise<[string, Uint8Array][]> {
    const rows = await this.#store.scan(this.#folderOf(folder), limit, after && this.#rowOf(after));
    return rows.map(([row, sealed]) => this.#open(row, sealed));
  }

  async write(changes: readonly StoreChange[]): Promise<void> {
    const sealed: StoreChange[] = [];
    for (const [key, value, isBulk] of changes) {
      const row = this.#rowOf(key);
      const plain = value && concat(utf8(`${key}\0`), value);
      sealed.push([
        row,
        plain && box(this.#suite, this.#host, this.#valueKey, plain, utf8(row)),
        isBulk,
      ]);
      // A large write must not keep links from answering their pings.
      if (sealed.length % limits.operation.itemsPerBreath > 0) continue;
      await new Promise<void>((resolve) => this.#host.clock.after(0, resolve));
    }
    await this.#store.write(sealed);
  }

  clear(folder: string): Promise<void> {
    return this.#store.clear(this.#folderOf(folder));
  }

  async free(): Promise<number> {
    return (await this.#store.free?.()) ?? Infinity;
  }

  async purge(key: string): Promise<void> {
    await this.#store.purge?.(this.#rowOf(key));
  }

  setPassword(password: string | undefined, current: string | undefined): Promise<void> {
    return this.#passwordChanges.run(async () => {
      unwrap(this.#suite, (await load(this.#store, keyRow, storedKey))!, current);
      await this.saveKey(password, false);
    });
  }

  async saveKey(password: string | undefined, isNew: boolean): Promise<void> {
    const salt = password === undefined ? password : this.#host.random(saltBytes);
    const key = salt
      ? box(this.#suite, this.#host, stretch(this.#suite, password!, salt), this.#deviceKey)
      : this.#deviceKey;
    if (!isNew) await this.#store.purge?.(keyRow);
    await this.#store.write([
      ['meta/version', encode(storeVersion)],
      [keyRow, encode({ salt, key })],
    ]);
    if (!isNew) await this.#store.purge?.(keyRow);
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  #open(row: string, sealed: Uint8Array): [key: string, value: Uint8Array] {
    const plain = unbox(this.#suite, this.#valueKey, sealed, utf8(row));
    if (!plain) throw damaged();
    const end = plain.indexOf(0);
    return [this.#decoder.decode(plain.subarray(0, end)), plain.subarray(end + 1)];
  }

  #rowOf(key: string): string {
    return this.#folderOf(key.slice(0, key.lastIndexOf('/') + 1)) + this.#hide(`key ${key}`);
  }

  #folderOf(folder: string): string {
    const known = this.#folders.get(folder);
    if (known) return known;
    const hidden = `${this.#hide(`folder ${folder}`)}/`;
    this.#folders.set(folder, hidden);
    return hidden;
  }

  #hide(name: string): string {
    return toHex(keyedHash(this.#nameKey, utf8(name), nameBytes));
  }
}

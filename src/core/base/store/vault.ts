// Encrypts all that a store keeps under a random device key. A row's key is stored as two keyed
// hashes, of its folder and of itself, and the plain key lies inside the encrypted value. A
// password only wraps the device key, so it can be set, changed and removed without rewriting the
// data.
import * as v from 'valibot';
import { VoileError } from '../../../api/errors.js';
import type { StorageStatus } from '../../../api/status.js';
import { box, unbox } from '../crypto/box.js';
import { concat, toHex, utf8 } from '../crypto/bytes.js';
import { keyBytes } from '../crypto/ids.js';
import { discard } from '../crypto/discard.js';
import { deriveSecret, isAffordable, saltBytes, suiteCost, type Cost } from '../crypto/password.js';
import { newPacket } from '../crypto/primitives.js';
import type { Suite } from '../crypto/suite.js';
import { vld0Suite } from '../crypto/vld0-suite.js';
import { decrypt, deriveKey, encrypt, keyedHasher, nonceBytes } from '../crypto/vld0.js';
import { limits } from '../limits.js';
import type { Platform, Store, StoreChange } from '../platform.js';
import { Recent } from '../../../common/recent.js';
import { Semaphore } from '../../../common/semaphore.js';
import { bytesOf, bytesUpTo, count, encode } from '../wire/cbor.js';
import { folderOf } from './memory-store.js';
import { formatOf, migrate, migrations, versionRow, type Migration } from './migrations.js';
import { peerRow } from './open-store.js';
import { ignoreRefusal, purgeAfter } from './removal.js';
import { load } from './typed-rows.js';

const keyRow = 'meta/key';
const nameBytes = 16;

/** The cost for new passwords. If it is raised, each vault follows when its password next opens it. */
const passwordCost: Cost = suiteCost;

const positive = v.pipe(count, v.minValue(1));
const storedCost = v.pipe(
  v.object({ m: count, t: positive, p: positive }),
  v.check(({ m, p }) => m >= 8 * p),
);

/**
 * The stored device key. With a salt, it is encrypted under the password's Argon2id hash. Without
 * one it has a checksum: under a damaged key no row would be found, and the store would pass for a
 * new one.
 */
const storedKey = v.object({
  salt: v.optional(bytesOf(saltBytes)),
  /** The Argon2 cost. Version 0.1.0 stored none, and always used the suite's. */
  cost: v.optional(storedCost),
  key: bytesUpTo(128, keyBytes),
  check: v.optional(v.string()),
});
type StoredKey = v.InferOutput<typeof storedKey>;

type Host = Pick<Platform, 'clock' | 'primitives' | 'random'>;

/** What opens a vault: its password, or the device key from an earlier opening. */
export interface Credentials {
  password: string | undefined;
  deviceKey?: Uint8Array;
}

/** Opens and upgrades a store. The vault owns it from here on, and closes it if it cannot be opened. */
export async function openVault(
  store: Store,
  host: Host,
  credentials: Credentials,
  known: readonly Migration[] = migrations,
): Promise<Vault> {
  try {
    const found = await unlock(store, host, credentials, known);
    const vault = new Vault(store, host, found?.deviceKey ?? host.random(keyBytes));
    if (!found) await vault.saveKey(credentials.password, known.length + 1);
    else if (found.needsPassword) await vault.saveKey(credentials.password);
    else if (found.needsHigherCost) await vault.saveKey(credentials.password).catch(ignoreRefusal);
    // A crash may have cut the last change of password short.
    else if (found.hasPassword) await store.purge?.(keyRow).catch(ignoreRefusal);
    await migrate(vault, known);
    return vault;
  } catch (error) {
    await store.close();
    throw error;
  }
}

interface Unlocked {
  deviceKey: Uint8Array;
  hasPassword: boolean;
  needsPassword: boolean;
  needsHigherCost?: boolean;
}

/** Finds the device key, and writes nothing. Gives `undefined` for a new store. */
export async function unlock(
  store: Store,
  host: Host,
  { password, deviceKey: earlier }: Credentials,
  known: readonly Migration[] = migrations,
): Promise<Unlocked | undefined> {
  const format = await formatOf(store, known);
  const stored = await load(store, keyRow, storedKey);
  if (!stored && format === undefined) return undefined;
  if (!stored || format === undefined) throw damaged();
  const hasPassword = !!stored.salt;
  // The earlier key is another store's, if the browser has cleared this one since.
  if (earlier && (await new Vault(store, host, earlier).get(peerRow))) {
    return { deviceKey: earlier, hasPassword, needsPassword: false };
  }
  const deviceKey = await unwrap(host, stored, password);
  const { m, t } = stored.cost ?? suiteCost;
  return {
    deviceKey,
    hasPassword,
    needsPassword: !hasPassword && password !== undefined,
    needsHigherCost: hasPassword && m * t < passwordCost.m * passwordCost.t,
  };
}

function stretch(host: Host, password: string, salt: Uint8Array, cost: Cost): Promise<Uint8Array> {
  return deriveSecret(host.primitives, utf8(password.normalize('NFC')), salt, cost);
}

async function unwrap(
  host: Host,
  { salt, cost = suiteCost, key, check }: StoredKey,
  password: string | undefined,
): Promise<Uint8Array> {
  if (!salt) {
    if (key.length === keyBytes && (check === undefined || check === checkOf(key))) return key;
    throw damaged();
  }
  if (password === undefined) {
    throw new VoileError('wrong-password', 'The storage has a password, and none was given');
  }
  if (!isAffordable(cost)) {
    throw new VoileError(
      'unsupported',
      "The storage's password takes more memory or time to check than this version of Voile allows. Upgrade Voile. Nothing was changed",
    );
  }
  const deviceKey = unbox(vld0Suite(host), await stretch(host, password, salt, cost), key);
  if (deviceKey) return deviceKey;
  throw new VoileError('wrong-password', "That is not the storage's password");
}

function checkOf(deviceKey: Uint8Array): string {
  return toHex(deriveKey('store key check', deviceKey).subarray(0, 8));
}

function damaged(): VoileError {
  return new VoileError('storage-failed', 'The stored data is damaged: it cannot be decrypted');
}

export class Vault implements Store {
  readonly deviceKey: Uint8Array;
  readonly #store: Store;
  readonly #host: Host;
  readonly #suite: Suite;
  readonly #hashName: (name: Uint8Array) => Uint8Array;
  readonly #valueKey: Uint8Array;
  readonly #folders = new Recent<string, string>(limits.vault.folders);
  readonly #passwordChanges = new Semaphore(1, limits.vault.waitingChanges);
  readonly #decoder = new TextDecoder();

  constructor(store: Store, host: Host, deviceKey: Uint8Array) {
    this.#store = store;
    this.#host = host;
    this.#suite = vld0Suite(host);
    this.deviceKey = deviceKey;
    this.#hashName = keyedHasher(deriveKey('store names', deviceKey), nameBytes);
    this.#valueKey = deriveKey('store values', deviceKey);
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    if (key === versionRow) return this.#store.get(key);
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
      if (key === versionRow) {
        sealed.push([key, value]);
        continue;
      }
      const row = this.#rowOf(key);
      sealed.push([row, value && this.#seal(row, key, value), isBulk]);
      // A large write must not keep links from answering their pings.
      if (sealed.length % limits.operation.itemsPerYield > 0) continue;
      await new Promise<void>((resolve) => this.#host.clock.after(0, resolve));
    }
    await this.#store.write(sealed);
    for (const [, value] of sealed) if (value) discard(value);
  }

  clear(folder: string): Promise<void> {
    return this.#store.clear(this.#folderOf(folder));
  }

  async free(): Promise<number> {
    return (await this.#store.free?.()) ?? Infinity;
  }

  async status(): Promise<StorageStatus> {
    return (await this.#store.status?.()) ?? { persistent: true };
  }

  async purge(key: string): Promise<void> {
    await this.#store.purge?.(this.#rowOf(key));
  }

  async hasPassword(): Promise<boolean> {
    return !!(await load(this.#store, keyRow, storedKey))?.salt;
  }

  setPassword(password: string | undefined, current: string | undefined): Promise<void> {
    return this.#passwordChanges.run(async () => {
      await unwrap(this.#host, (await load(this.#store, keyRow, storedKey))!, current);
      await this.saveKey(password);
    });
  }

  /**
   * Saves the device key, wrapped by the password if there is one. `format` is given only for a new
   * store.
   */
  async saveKey(password: string | undefined, format?: number): Promise<void> {
    const change: StoreChange = [keyRow, encode(await this.#wrap(password))];
    if (format) return this.#store.write([[versionRow, encode(format)], change]);
    await this.#store.write([change]);
    await purgeAfter(
      this.#store,
      keyRow,
      'The password is changed, but the earlier key stays in the files until the storage is next opened',
    );
  }

  close(): Promise<void> {
    return this.#store.close();
  }

  async #wrap(password: string | undefined): Promise<StoredKey> {
    if (password === undefined) return { key: this.deviceKey, check: checkOf(this.deviceKey) };
    const salt = this.#host.random(saltBytes);
    const secret = await stretch(this.#host, password, salt, passwordCost);
    return { salt, cost: passwordCost, key: box(this.#suite, this.#host, secret, this.deviceKey) };
  }

  /** Encrypts a row as `box` does, but copies the value once and not three times. */
  #seal(row: string, key: string, value: Uint8Array): Uint8Array {
    const [name, nonce] = [utf8(`${key}\0`), this.#host.random(nonceBytes)];
    const plain = newPacket(name.length + value.length, nonceBytes);
    plain.set(name);
    plain.set(value, name.length);
    const sealed = encrypt(this.#host.primitives, this.#valueKey, nonce, plain, utf8(row), true);
    if (sealed.buffer !== plain.buffer) return concat(nonce, sealed);
    const whole = new Uint8Array(plain.buffer);
    whole.set(nonce);
    return whole;
  }

  #open(row: string, boxed: Uint8Array): [key: string, value: Uint8Array] {
    if (boxed.length < nonceBytes) throw damaged();
    const [nonce, sealed] = [boxed.subarray(0, nonceBytes), boxed.subarray(nonceBytes)];
    const plain = decrypt(this.#host.primitives, this.#valueKey, nonce, sealed, utf8(row), true);
    if (!plain) throw damaged();
    const end = plain.indexOf(0);
    return [this.#decoder.decode(plain.subarray(0, end)), plain.subarray(end + 1)];
  }

  #rowOf(key: string): string {
    return this.#folderOf(folderOf(key)) + this.#hide(`key ${key}`);
  }

  #folderOf(folder: string): string {
    const known = this.#folders.get(folder);
    if (known) return known;
    const hidden = `${this.#hide(`folder ${folder}`)}/`;
    this.#folders.set(folder, hidden);
    return hidden;
  }

  #hide(name: string): string {
    return toHex(this.#hashName(utf8(name)));
  }
}

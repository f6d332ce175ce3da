// Checks the options of `createPeer`, and fills in their defaults.
import {
  checkCount,
  checkFlag,
  checkOptions,
  checkString,
  invalid,
  kindOf,
} from '../../api/arguments.js';
import type { FileSettings } from '../../api/files.js';
import type { PeerOptions, ServeOptions } from '../../api/peer.js';
import { utf8 } from '../base/crypto/bytes.js';
import { deriveKey } from '../base/crypto/vld0.js';
import { limits } from '../base/limits.js';
import type { PeeringSettings } from '../net/routing/peering.js';
import { defaultSafety, namesHops, parseSafety, type SafetyChoice } from '../net/onion/privacy.js';
import {
  parseBootstrapEntry,
  parseSeed,
  type BootstrapEntry,
  type BootstrapPeer,
} from '../net/routing/bootstrap.js';

export const inMemory = ':memory:';

/** What a peer spends on others, at most. */
export interface Quotas {
  clients: number;
  circuits: number;
  storageBytes: number;
  /** The bytes of blocks that a relay holds for others. The default depends on its storage. */
  replicaBytes?: number;
  /** The longest that it promises to keep records and replicas, in milliseconds. */
  term: number;
  /** The bandwidth of all links together. */
  bytesPerSecond: number;
  /**
   * The bandwidth for what the peer forwards and answers for others. Its own traffic does not
   * count.
   */
  servedBytesPerSecond: number;
}

export const defaultQuotas: Quotas = {
  clients: limits.link.clients,
  circuits: limits.onion.servedCircuits,
  storageBytes: limits.records.heldBytes,
  term: limits.terms.least,
  bytesPerSecond: Infinity,
  servedBytesPerSecond: Infinity,
};

/** A peer's options, checked and with defaults filled in. */
export interface Settings {
  bootstrap: BootstrapEntry[];
  exclude: BootstrapPeer[];
  storage: string;
  /** Read by the host, which opens the encrypted store. */
  password: string | undefined;
  safety: SafetyChoice;
  /** Whether `safety` names its number of hops. Paths then get no third one in a large network. */
  hasExactHops: boolean;
  hybridOnly: boolean;
  networkKey: Uint8Array | undefined;
  /** Read by the host, which must either use the proxy or refuse the option. */
  proxy: string | undefined;
  /** Read by the host, which must either listen or refuse the option. */
  listen: { host: string | undefined; port: number } | undefined;
  webrtc: boolean;
  /** Whether a peer that is no relay joins the mesh. */
  serve: boolean;
  quotas: Quotas;
  files: Required<FileSettings>;
  /** Where others can dial this peer from its start. Only a relay has any. */
  addresses: string[];
  /** Addresses at which the peer listens, whose public IP address it must learn from others. */
  listening: string[];
  /** Set for a host's relay. */
  peering?: PeeringSettings;
  /** Whether the peer starts as after `detach`. */
  isDetached: boolean;
  /** Read by the host, which has the console. */
  log: NonNullable<PeerOptions['log']>;
}

export function parseSettings(options: PeerOptions | undefined, defaultStorage: string): Settings {
  const given = checkOptions('options', options, [
    'bootstrap',
    'exclude',
    'storage',
    'password',
    'safety',
    'hybridOnly',
    'networkKey',
    'proxy',
    'listen',
    'webrtc',
    'serve',
    'files',
    'worker',
    'attach',
    'log',
  ]);
  const { bootstrap = [], exclude = [], storage = defaultStorage, networkKey, proxy } = given;
  for (const [name, list] of Object.entries({ bootstrap, exclude })) {
    if (!Array.isArray(list)) {
      throw invalid(name, `expected an array of addresses, got ${kindOf(list)}`);
    }
    if (list.length > limits.routing.bootstrapAddresses) {
      throw invalid(name, `it has more than ${limits.routing.bootstrapAddresses} addresses`);
    }
  }
  if (checkString('storage', storage) === '') {
    throw invalid('storage', `it is empty. Give a name, or '${inMemory}'`);
  }
  // An empty proxy may be a variable that was never set, and going without would show the IP
  // address.
  if (proxy === '') throw invalid('proxy', 'it is empty. Give socks5://HOST:PORT, or leave it out');
  const listen = parseListen(given.listen);
  const webrtc = checkFlag('webrtc', given.webrtc) ?? proxy === undefined;
  // Each of these options would show the IP address that the proxy is there to hide.
  for (const name of ['listen', 'webrtc', 'serve'] as const) {
    if (given[name] && proxy !== undefined) {
      throw invalid(name, 'it cannot go through a proxy. Leave one of the two out');
    }
  }
  const entries = Array.from(new Set(bootstrap), parseBootstrapEntry);
  const safety = parseSafety(given.safety, defaultSafety);
  // Hosts' clients and short paths use no mesh peers, so serving would show the IP address for
  // nothing.
  const isOfUse = !safety.oneOperator && !entries.some((entry) => 'url' in entry);
  const { serve = webrtc && isOfUse } = given;
  if (serve && !webrtc) throw invalid('serve', 'a peer serves over WebRTC, which is switched off');
  return {
    bootstrap: entries,
    exclude: Array.from(exclude, (entry) =>
      parseSeed(checkString('excluded address', entry), 'excluded address'),
    ),
    storage,
    password: given.password === undefined ? undefined : checkPassword(given.password),
    safety,
    hasExactHops: namesHops(given.safety),
    hybridOnly: checkFlag('hybridOnly', given.hybridOnly) ?? false,
    networkKey: networkKey === undefined ? undefined : parseNetworkKey(networkKey),
    proxy: proxy === undefined ? undefined : checkString('proxy', proxy),
    listen,
    webrtc,
    serve: serve !== false,
    quotas: serve === false ? defaultQuotas : parseServe(serve),
    files: parseFiles(given.files),
    addresses: [],
    listening: [],
    isDetached: checkFlag('attach', given.attach) === false,
    log: parseLog(given.log),
  };
}

/** Whether any peer may have a direct link to this one, and so learn its IP address. */
export function showsAddress({ serve, listen, safety }: Settings): boolean {
  return serve || !!listen || safety.hops === 0;
}

function parseLog(log: Settings['log'] = 'warning'): Settings['log'] {
  if (['silent', 'warning', 'debug'].includes(log)) return log;
  throw invalid('log', "expected 'silent', 'warning' or 'debug'");
}

export function checkPassword(value: unknown): string {
  const password = checkString('password', value);
  if (password === '') throw invalid('password', 'it is empty');
  return password;
}

function parseServe(serve: true | ServeOptions): Quotas {
  const given = checkOptions('serve', serve === true ? {} : serve, ['bandwidth', 'storage']);
  const { bandwidth = limits.mesh.bytesPerSecond, storage = limits.mesh.storageBytes } = given;
  const atLeast = (what: string, value: number, least: number): number => {
    if (checkCount(what, value) >= least) return value;
    throw invalid(what, `it must be at least ${least}; or use serve: false`);
  };
  return {
    ...defaultQuotas,
    circuits: limits.mesh.circuits,
    storageBytes: atLeast('serve.storage', storage, limits.mesh.leastStorageBytes),
    servedBytesPerSecond: atLeast('serve.bandwidth', bandwidth, limits.mesh.leastBytesPerSecond),
  };
}

function parseFiles(files: FileSettings | undefined): Settings['files'] {
  const given = checkOptions('files', files, ['quota', 'upload', 'download', 'supply']);
  const limit = (name: 'quota' | 'upload' | 'download', least: number): number => {
    const { [name]: value = Infinity } = given;
    if (value === Infinity || checkCount(`files.${name}`, value) >= least) return value;
    throw invalid(`files.${name}`, `it must be at least ${least}`);
  };
  return {
    quota: limit('quota', 0),
    upload: limit('upload', limits.blocks.leastBytesPerSecond),
    download: limit('download', limits.blocks.leastBytesPerSecond),
    supply: checkFlag('files.supply', given.supply) ?? true,
  };
}

function parseListen(listen: PeerOptions['listen']): Settings['listen'] {
  if (listen === undefined || listen === false) return undefined;
  const given = checkOptions('listen', listen === true ? {} : listen, ['host', 'port']);
  const { host, port = 0 } = given;
  if (checkCount('listen.port', port) > 65_535) throw invalid('listen.port', 'it is above 65535');
  return { host: host === undefined ? undefined : checkString('listen.host', host), port };
}

/**
 * Derives the network key from a text, which must be long: an outsider can test guesses against one
 * handshake.
 */
export function parseNetworkKey(value: unknown): Uint8Array {
  const text = checkString('network key', value);
  if (text.length >= limits.link.networkKeyLength) return deriveKey('network key', utf8(text));
  throw invalid('network key', `it must have at least ${limits.link.networkKeyLength} characters`);
}

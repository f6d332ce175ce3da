import type { NativeParts } from '../../hosts/node/relay-entry.js';
import type { Log } from '../relay/log.js';
import type { HostConfig } from './config.js';
import type { Site } from './site.js';

/** What the services of a host are given. They end with `parts.runtime.signal`. */
export interface HostContext {
  /** The host's origin, as in `https://voile.example`. */
  url: string;
  config: HostConfig;
  parts: NativeParts;
  site: Site;
  log: Log;
}

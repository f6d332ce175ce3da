// The relays that a host names to its clients.
import type { HostContext } from './host.js';

export function startPeering({ site, parts }: HostContext): void {
  site.publishJson('/bootstrap.json', () => ({
    bootstrap: parts.self.info.addresses.map((address) => `${address}#${parts.self.id}`),
  }));
}

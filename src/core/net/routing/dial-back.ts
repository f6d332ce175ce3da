// A relay's side of `dial_back`: it tells a peer which of its addresses answer. It dials no other
// host than the asker's own, so it cannot be aimed at a third party.
import { limits } from '../../base/limits.js';
import { refusal, type Handlers } from '../link/handlers.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { withHost } from '../../base/wire/address.js';

const { reachability } = limits;

export function serveDialBack(runtime: Runtime, links: Links, handlers: Handlers): void {
  const askedAt = new WeakMap<Link, number>();
  let running = 0;
  handlers.onCall('dial_back', async ({ addresses }, { link }) => {
    const host = link?.host;
    if (!link || !host || link.through) throw refusal('unsupported');
    const tooSoon = runtime.now() - (askedAt.get(link) ?? -Infinity) < reachability.pause;
    if (tooSoon || running >= reachability.atOnce) throw refusal('busy');
    const tried = addresses.slice(0, reachability.addresses).map((one) => withHost(one, host));
    // Behind a reverse proxy every client seems local, which is no verdict on any of them.
    if (!links.mayDialAll(tried)) throw refusal('unsupported');
    askedAt.set(link, runtime.now());
    const reached = new Set<string>();
    running++;
    await runtime
      .within(reachability.dialTime, 'Dialling back', undefined, (signal) =>
        Promise.all(
          tried.map(async (address) => {
            if (await links.addressVerifier.answersAt(address, link.peer, signal)) {
              reached.add(address);
            }
          }),
        ),
      )
      .catch((error: unknown) => runtime.reportBug(error));
    running--;
    return { reached: tried.filter((address) => reached.has(address)) };
  });
}

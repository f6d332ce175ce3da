// Tries a host or a relay as its users reach it, from the name upwards.
import { checkCertificate, checkName, checkPort } from './network-checks.js';
import { checkTransports, checkWriteAndRead } from './peer-checks.js';
import type { Finding, Target } from './target.js';
import { checkAbout, checkPages } from './web-checks.js';

/** Ends early at a failure that would make all later checks fail for the same reason. */
export async function* findingsOn(
  target: Target,
  networkKey: string | undefined,
): AsyncGenerator<Finding> {
  const ips = yield* checkName(target);
  if (ips.length === 0) return;
  // A relay that is named by its UDP address may have no TCP port that is open.
  if (!target.relayAddress.startsWith('udp:')) {
    const [ip] = yield* checkPort(target, ips);
    if (ip === undefined) return;
    if (target.isTls) {
      const { isUsable, ...finding } = await checkCertificate(target, ip);
      yield finding;
      if (!isUsable) return;
    }
  }
  yield* checkAbout(target);
  if (target.isHost) yield await checkPages(target);
  if (yield* checkTransports(target, { networkKey })) {
    yield await checkWriteAndRead(target, { networkKey });
  }
}

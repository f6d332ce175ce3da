// Whether a peer can do what its `safety` asks for, and if not, why.
import { hasCode, type VoileError } from '../../api/errors.js';
import type { LinkStatus, Status } from '../../api/status.js';
import type { NetworkParts } from './assemble-network.js';
import { limits } from '../base/limits.js';
import { isHybrid } from '../base/wire/dial-info.js';
import { Emitter } from '../../common/emitter.js';

function problemOf({ attachment, choice }: NetworkParts, hops: number): VoileError | undefined {
  if (attachment.state === 'offline') return attachment.offlineError();
  return attachment.state === 'attached' ? choice.shortage(hops) : undefined;
}

function anonymityOf(parts: NetworkParts, hops: number): Status['anonymity'] {
  if (hops === 0 || parts.attachment.state !== 'attached' || problemOf(parts, hops)) return 'none';
  return parts.choice.isShort(hops) ? 'one-operator' : 'routes';
}

function hybridOf({ links, paths, router }: NetworkParts): Status['hybrid'] {
  const versions = [...links.all().map(({ session }) => session), ...paths.hopsInUse()].map(
    ({ version }) => version,
  );
  const used = [...versions, ...router.circuitVersions()].map(isHybrid);
  if (!used.includes(true)) return 'none';
  return used.includes(false) ? 'some' : 'all';
}

export function statusOf(parts: NetworkParts, hops: number): Omit<Status, 'storage'> {
  const { runtime, self, links, table, attachment, presence, paths, bandwidth, heldBytes } = parts;
  const problem = problemOf(parts, hops)?.message;
  return {
    id: self.id,
    state: attachment.shownState,
    ready:
      attachment.state === 'attached' && !problem && presence.findable && paths.isPrepared(hops),
    ...(problem && { problem }),
    anonymity: anonymityOf(parts, hops),
    hybrid: hybridOf(parts),
    links: links.all().map(({ peer, transport, address, through }): LinkStatus => ({
      peer,
      transport,
      ...(address && { address }),
      ...(through && { relay: through.peer }),
    })),
    routes: paths.working(),
    addresses: [...self.info.addresses],
    relays: table.alive().length,
    knownRelays: table
      .all()
      .map(({ info, alive }) => ({ id: info.id, addresses: [...info.addresses], up: alive })),
    served: {
      sentBytes: bandwidth.spentBytes,
      heldBytes: heldBytes.reduce((sum, bytes) => sum + bytes(), 0),
    },
    dropped: runtime.dropped,
  };
}

/** Waits for relays to appear, if any can. When the time is up, the error says what was still missing. */
export async function becomeReady(
  parts: NetworkParts,
  hops: number,
  signal?: AbortSignal,
): Promise<void> {
  const { runtime, choice, attachment, presence, paths } = parts;
  const stranded = attachment.strandedError();
  if (stranded) throw stranded;
  const changed = new Emitter();
  const stops = [choice, attachment, presence].map((part) => part.changed.on(() => changed.emit()));
  const possible = (): boolean =>
    attachment.state === 'attached' && !problemOf(parts, hops) && presence.findable;
  if (problemOf(parts, hops)) attachment.wake();

  try {
    await runtime.within(limits.operation.readyTime, 'Getting ready', signal, async (waiting) => {
      for (;;) {
        await changed.until(possible, waiting);
        try {
          return await paths.prepare(hops, waiting);
        } catch (error) {
          if (possible() || !hasCode(error, 'unreachable', 'too-few-peers')) throw error;
        }
      }
    });
  } catch (error) {
    throw (hasCode(error, 'timeout') && problemOf(parts, hops)) || error;
  } finally {
    for (const stop of stops) stop();
  }
}

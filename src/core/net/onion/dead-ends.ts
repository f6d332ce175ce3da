// Finds paths whose last hop answers the probe, but passes no circuit on: it is full, cut off, or hostile.
//
// A circuit that fails does not show that, or anyone could make this peer change its path by naming
// peers that do not exist. So circuits are tried to witnesses: relays that this peer itself picks at random.
import { keyBytes, type PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import { hedge } from '../../base/runtime/hedge.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { contactOf } from '../../base/wire/dial-info.js';
import { closestTo } from '../routing/distance.js';
import type { HopSelector } from './hop-selector.js';
import type { Path } from './path.js';

const { onion } = limits;

/** Has the path fail unless a circuit gets through it to a witness. `failed` are the peers that it did not reach. */
export async function checkPassage(
  runtime: Runtime,
  choice: HopSelector,
  path: Path,
  failed: readonly PeerId[],
): Promise<void> {
  const avoid = [...failed, ...path.hops.map(({ id }) => id)];
  const others = choice.relays().filter(({ info }) => !avoid.includes(info.id));
  // They are picked as a lookup of a random key would pick them, so the last hop learns nothing new.
  const witnesses = closestTo(runtime.random(keyBytes), others).slice(0, onion.witnesses);
  // One relay that is down proves nothing about the path.
  if (witnesses.length < 2) return;
  const reachAny = (timed: AbortSignal): Promise<void> =>
    hedge(witnesses.length, timed, async (signal, another) => {
      const cancel = runtime.networkClock.after(onion.circuitSlowTime, another);
      try {
        (await path.tunnel!.toPeer(contactOf(witnesses.pop()!.info), 'end', {}, signal)).close();
      } catch (error) {
        another();
        throw error;
      } finally {
        cancel();
      }
    });
  try {
    await runtime.within(onion.circuitOpenTime, 'Reaching a witness', undefined, reachAny);
    path.notePassage();
  } catch (error) {
    runtime.reportBug(error);
    path.fail();
  }
}

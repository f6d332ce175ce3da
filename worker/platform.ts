// What a worker gives the core, and which options it cannot honour.
import { invalid } from '../src/api/arguments.js';
import { VoileError } from '../src/api/errors.js';
import { whyUndialable } from '../src/core/net/link/dialing.js';
import { udpDialer } from '../src/core/net/link/rtc-pipes.js';
import type { Dialer, Platform, Rtc } from '../src/core/base/platform.js';
import type { Settings } from '../src/core/peer/settings.js';
import { system } from '../src/hosts/system.js';
import type { PeerSnapshot } from './peer-snapshot.js';
import { fromPart, onFirstUse } from '../src/common/lazy-load.js';
import { fromAnyPlace } from './parts.js';
import { startZstd } from './zstd.js';
import { fetchText } from './fetch-text.js';
import { primitives } from './primitives.js';
import { webSocketDialer } from './websocket.js';

/** All that it takes to start the peer, each time that this tab becomes its host. */
export interface Setup {
  settings: Settings;
  platform: Omit<Platform, 'store'>;
  snapshot: PeerSnapshot;
  /** Resolves when the worker begins to fetch its usual parts. */
  prefetched: Promise<void>;
}

const zstd = onFirstUse(async () => fromAnyPlace('zstd.wasm', await fromPart('zstd', startZstd)));

export function platformOf(settings: Settings, rtc: Rtc | undefined): Setup['platform'] {
  const dialers = rtc ? [webSocketDialer, udpDialer(rtc)] : [webSocketDialer];
  checkForPage(settings, dialers);
  return { ...system, primitives, dialers, rtc, fetchText, zstd };
}

/**
 * Refuses options that a page cannot honour. `bootstrap` may hold addresses that only Node can
 * dial, as long as one of its entries works in a page.
 */
function checkForPage({ proxy, listen, bootstrap }: Settings, dialers: Dialer[]): void {
  if (listen) {
    throw new VoileError('unsupported', 'A page cannot use `listen`. Others reach it over WebRTC');
  }
  if (proxy !== undefined) {
    throw new VoileError(
      'unsupported',
      "A page cannot use `proxy`. Set the browser's own proxy instead, and pass `webrtc: false`, since WebRTC goes around it",
    );
  }
  const problems = bootstrap.map((entry) => {
    if ('name' in entry) return 'a page cannot look up TXT records; list the addresses instead';
    return 'address' in entry ? whyUndialable(dialers, entry.address) : undefined;
  });
  if (problems[0] && problems.every(Boolean)) throw invalid('bootstrap', problems[0]);
}

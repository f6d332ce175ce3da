// What the person should know, above any screen.
import type { JSX } from 'preact';
import { useDevice, useSocial } from '../context.js';
import { useAction, useLive } from '../hooks.js';
import { place } from '../navigation.js';
import { FewHosts, OfflineWithKey } from '../network/network-notices.js';
import { problemWithRelay, withoutId } from '../network/relays.js';
import { Link } from '../parts/link.js';
import { Notice, Problem } from '../parts/states.js';
import { useShared } from '../shared-state.js';
import { deviceSettings, withOwnRelays } from '../start/device-settings.js';
import { changeDeviceSettings } from '../start/device.js';
import { mayRestart } from '../start/stop-question.js';
import { update } from '../start/updates.js';
import { explainMessage } from '../words.js';
import { useConnection } from './connection.js';
import { NothingRestored } from './nothing-restored.js';
import { PhraseNotice } from './phrase-notice.js';

export function DeviceNotices(): JSX.Element {
  const { hasNoStorage } = useDevice();
  const waiting = useShared(update);
  const apply = async (): Promise<void> => {
    if (await mayRestart()) await waiting?.apply();
  };
  return (
    <>
      {waiting && (
        <Notice text="A new version of Voile is ready. Your drafts are kept.">
          <button type="button" onClick={() => void apply()}>
            Update
          </button>
        </Notice>
      )}
      {hasNoStorage && (
        <Notice text="This browser gives Voile no storage, so all is forgotten when this tab closes." />
      )}
      <InviteRelays />
      <Offline />
    </>
  );
}

function Offline(): JSX.Element | null {
  const { relays, site } = useDevice();
  const { status, detail } = useConnection();
  if (!detail) return null;
  const usesSite = deviceSettings().usesHostRelays;
  if (usesSite && site.host && status?.state === 'attached' && status.relays < 3) {
    return <FewHosts />;
  }
  if (usesSite && site.needsKey && status?.state === 'offline') {
    return <OfflineWithKey detail={detail} />;
  }
  if (relays.length > 0) return <Notice text={detail} />;
  return (
    <Notice text="Voile knows no relay yet. Open a friend’s invite link, or add a relay.">
      <Link class="button" to={{ screen: 'settings' }}>
        Settings
      </Link>
    </Notice>
  );
}

/** A relay learns the address of whoever dials it, so a link alone must not make the peer dial one. */
function InviteRelays(): JSX.Element | null {
  const device = useDevice();
  const { relays: named = [] } = useShared(place);
  const browser = { webrtc: deviceSettings().webrtc, isSecure: location.protocol === 'https:' };
  const relays = named.filter((relay) => !problemWithRelay(relay, browser));
  const { problem, run } = useAction();
  if (
    relays.length === 0 ||
    relays.some((relay) => device.relays.map(withoutId).includes(withoutId(relay)))
  ) {
    return null;
  }
  const add = (): Promise<void> =>
    changeDeviceSettings(device, withOwnRelays([...deviceSettings().relays, ...relays]));
  return (
    <Notice
      text={`This link names relays that you do not use: ${relays.map(withoutId).join(', ')}. You may need them to open it. Their owners would see your internet address, so add them only if you trust who sent it.`}
    >
      <button type="button" onClick={() => run(add)}>
        Add these relays
      </button>
      <Problem text={problem} />
    </Notice>
  );
}

export function UserNotices(): JSX.Element {
  const social = useSocial();
  const { value: status } = useLive(['status', 'profile', 'posts', 'people'], () =>
    social.status(),
  );
  const { value: isNameless } = useLive(
    ['profile'],
    async () => (await social.profiles.get(social.user)).name === '',
  );
  return (
    <>
      {status?.empty && <NothingRestored />}
      {isNameless && status?.restored === false && !status.empty && (
        <Notice text="Fetching your posts, follows and messages…" />
      )}
      {status?.problem && (
        <Notice
          text={`Your changes are saved here, but cannot be sent yet. ${explainMessage(status.problem, 'Voile keeps trying.')}`}
        />
      )}
      <PhraseNotice />
    </>
  );
}

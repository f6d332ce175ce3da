// Notices by which a person can get a device that is cut off from its network going again.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useDevice } from '../context.js';
import { useAction } from '../hooks.js';
import { place } from '../navigation.js';
import { Confirm } from '../parts/dialog.js';
import { Notice, Problem } from '../parts/states.js';
import { useShared } from '../shared-state.js';
import { changeDeviceSettings } from '../start/device.js';
import { isRightKey, keyRefused } from '../start/network-key.js';

/** Offers short paths while too few of the network's hosts can be reached. */
export function FewHosts(): JSX.Element {
  const { peer } = useDevice();
  const [isAsking, setAsking] = useState(false);
  return (
    <Notice text="Too few of this network’s hosts can be reached to hide who you talk to, so nothing is sent. Voile keeps looking.">
      <button type="button" onClick={() => setAsking(true)}>
        Send anyway…
      </button>
      {isAsking && (
        <Confirm
          title="Let one operator see who you talk to?"
          action="Send anyway"
          onConfirm={() => peer.allowOneOperator()}
          onClose={() => setAsking(false)}
        >
          The operator of a host that still answers could then see who you talk to and whose posts
          you read, but not what your messages say. The other hosts may be down, or someone may be
          blocking them to make you do this. Voile hides you again as soon as three can be reached.
        </Confirm>
      )}
    </Notice>
  );
}

/** For a device that is offline on a private network, whose operator may have changed the key. */
export function OfflineWithKey({ detail }: { detail: string }): JSX.Element {
  const device = useDevice();
  const { networkKey } = useShared(place);
  const { isBusy, problem, run } = useAction();
  if (!networkKey || networkKey === device.options.networkKey) {
    return (
      <Notice
        text={`${detail} If that lasts, open a new invite link: this network is private, and its key may have changed.`}
      />
    );
  }
  const use = async (): Promise<void> => {
    if (!(await isRightKey(device.site, networkKey))) throw new Error(keyRefused);
    await changeDeviceSettings(device, { networkKey });
  };
  return (
    <Notice text="You are offline, and this link has another key to this private network.">
      <button type="button" onClick={() => run(use)}>
        {isBusy ? 'Trying…' : 'Use this key'}
      </button>
      <Problem text={problem} />
    </Notice>
  );
}

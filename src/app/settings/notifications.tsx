import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useDevice, useSocial } from '../context.js';
import { useAction, useLive } from '../hooks.js';
import { Dialog } from '../parts/dialog.js';
import { Switch } from '../parts/fields.js';
import { Problem } from '../parts/states.js';
import { canPush, findPushHost, turnOff, turnOn, type PushHost } from './push.js';

export function NotificationsSection(): JSX.Element {
  const [{ peer }, social] = [useDevice(), useSocial()];
  const { value: current } = useLive(['preferences'], () => social.push.current());
  const [asking, setAsking] = useState<PushHost>();
  const { problem, run } = useAction();
  const set = (isOn: boolean): void =>
    run(async () => (isOn ? setAsking(await findPushHost()) : turnOff(peer, social)));
  return (
    <section class="card">
      <h2>Notifications</h2>
      <Switch
        label="Tell me when a message waits"
        hint={
          canPush
            ? 'On this device, also while Voile is closed. It shows no sender and no text.'
            : 'This browser cannot do that. On an iPhone or iPad, add Voile to the Home Screen first.'
        }
        checked={!!current}
        disabled={!canPush}
        onValue={set}
      />
      <Problem text={problem} />
      {asking && <Consent host={asking} onClose={() => setAsking(undefined)} />}
    </section>
  );
}

function Consent({ host, onClose }: { host: PushHost; onClose: () => void }): JSX.Element {
  const [{ peer }, social] = [useDevice(), useSocial()];
  const { isBusy, problem, run } = useAction();
  return (
    <Dialog title="Turn notifications on?" onClose={onClose}>
      <p>
        <strong>The server {location.host}</strong> learns when someone writes to you, this
        browser’s address at its push service, on which days you open Voile, and how many people you
        have blocked. If its operator has your link, they can tell that this is you.
      </p>
      <p>
        <strong>Your browser’s push service</strong>, as a rule Google’s, Apple’s, Mozilla’s or
        Microsoft’s, learns that you use this server, and when someone writes to you.
      </p>
      <p>
        Neither is told who writes, or what. People who have your link can see which server notifies
        you. They can also make a notification appear, and so see whether you open Voile just after.
      </p>
      <Problem text={problem} />
      <div class="row end wrap">
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button
          type="button"
          class="primary"
          onClick={() => run(() => turnOn(peer, social, host).then(onClose))}
        >
          {isBusy ? 'Turning on…' : 'Turn on'}
        </button>
      </div>
    </Dialog>
  );
}

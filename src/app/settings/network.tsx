// The settings that the peer takes at its start.
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useDevice } from '../context.js';
import { useAction } from '../hooks.js';
import { place } from '../navigation.js';
import { problemWithRelay } from '../network/relays.js';
import { Choice, Form, Switch, TextArea } from '../parts/fields.js';
import { Problem } from '../parts/states.js';
import {
  deviceSettings,
  usesHost,
  withOwnRelays,
  type DeviceSettings,
} from '../start/device-settings.js';
import { changeDeviceSettings } from '../start/device.js';
import { counted, formatSize } from '../words.js';

const amounts = (all: number[], unit = ''): [number, string][] =>
  all.map((each) => [each, each ? formatSize(each * 1e6).replace('.0', '') + unit : 'No limit']);
const rates = amounts([0, 0.25, 1, 5, 20], '/s');

export function NetworkSection(): JSX.Element {
  const device = useDevice();
  const [change, setChange] = useState<Partial<DeviceSettings>>({});
  const settings = { ...deviceSettings(), ...change };
  const hasHost = usesHost(settings, device.site);
  const [relays, setRelays] = useState(settings.relays.join('\n'));
  const { isBusy, problem, run } = useAction();
  const title = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    // Back and reload have a position of their own to return to.
    if (place.value.section !== 'relays' || place.value.scroll) return;
    title.current!.focus({ preventScroll: true });
    title.current!.scrollIntoView();
  }, []);
  const set =
    <Name extends keyof DeviceSettings>(name: Name) =>
    (value: DeviceSettings[Name]): void =>
      setChange({ ...change, [name]: value });
  const typed = (text: string): void => {
    setRelays(text);
    set('relays')(text.split(/\s+/).filter(Boolean));
  };
  const save = async (): Promise<void> => {
    const browser = { webrtc: settings.webrtc, isSecure: location.protocol === 'https:' };
    for (const address of settings.relays) {
      const fault = problemWithRelay(address, browser);
      if (fault) throw new Error(fault);
    }
    await changeDeviceSettings(device, { ...change, ...withOwnRelays(settings.relays) });
  };
  return (
    <Form class="card" onSubmit={() => run(save)}>
      <h2 ref={title} class="section-title" tabIndex={-1}>
        Relays
      </h2>
      <Switch
        label="Use this site’s relays"
        hint={`It names ${counted(device.site.relays.length, 'relay')}. With this off, Voile never connects to them.`}
        checked={settings.usesHostRelays}
        onValue={set('usesHostRelays')}
      />
      <TextArea
        label="Your own relays"
        hint="One wss://, udp:// or https:// address on each line. Voile stops connecting to one that you remove."
        placeholder="wss://relay.example"
        rows={2}
        spellcheck={false}
        value={relays}
        onValue={typed}
      />
      <h2 class="divided">Hiding your address</h2>
      <Choice
        label="Hops in a route"
        hint={`More are slower, and need more relays. In a large network, 2 becomes 3.${device.site.host ? ' A network of one or two hosts has no routes.' : ''}`}
        value={settings.hops}
        options={[
          [2, '2'],
          [3, '3'],
          [4, '4'],
        ]}
        onValue={set('hops')}
      />
      <Switch
        label="Hide when I am active"
        hint="Sends filler all the time, so that your internet provider cannot tell. Uses about 1 GB an hour, and makes files slow."
        checked={settings.cover}
        onValue={set('cover')}
      />
      <Switch
        label="Insist on post-quantum encryption"
        hint="Refuses relays and people whose Voile is too old for it."
        checked={settings.hybridOnly}
        onValue={set('hybridOnly')}
      />
      <Switch
        label="Connect to other devices"
        hint="Switch this off if your browser uses a proxy, which such connections go around."
        checked={settings.webrtc}
        onValue={set('webrtc')}
      />
      <Switch
        label="Help the network"
        hint={
          hasHost
            ? 'This network’s hosts do that, and other devices never see your internet address.'
            : 'Passes on and stores encrypted data for others, who can then see your internet address.'
        }
        checked={settings.serve && settings.webrtc && !hasHost}
        disabled={!settings.webrtc || hasHost}
        onValue={set('serve')}
      />
      <Switch
        label="Offer files that I have opened"
        hint="Keeps them available. Their owners can tell when some reader is online."
        checked={settings.supply}
        onValue={set('supply')}
      />
      <h2 class="divided">Limits</h2>
      <Choice
        label="Help for others"
        value={settings.serveRate}
        options={rates.slice(1)}
        onValue={set('serveRate')}
      />
      <Choice
        label="Sending files"
        value={settings.upload}
        options={rates}
        onValue={set('upload')}
      />
      <Choice
        label="Fetching files"
        value={settings.download}
        options={rates}
        onValue={set('download')}
      />
      <Choice
        label="Room for files"
        value={settings.quota}
        options={amounts([0, 500, 2000, 10_000, 50_000])}
        onValue={set('quota')}
      />
      <Problem text={problem} />
      <div class="row">
        <button class="primary" disabled={Object.keys(change).length === 0}>
          {isBusy ? 'Restarting…' : 'Save and restart'}
        </button>
      </div>
    </Form>
  );
}

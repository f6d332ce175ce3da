import type { JSX } from 'preact';
import { useDevice } from '../context.js';
import { useLoad } from '../hooks.js';
import { Heading } from '../parts/heading.js';
import { Link } from '../parts/link.js';
import { Waiting } from '../parts/states.js';
import { hasOneOperator, useConnection } from '../shell/connection.js';
import { deviceSettings } from '../start/device-settings.js';
import { formatSize } from '../words.js';
import { NetworkMap } from './map.js';
import { RelayList } from './relay-list.js';

function Figures({ of }: { of: [string, string | number][] }): JSX.Element {
  return (
    <dl class="figures">
      {of.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** Each row is who, what they can see, and what they cannot. */
const relaySight = [
  [
    'The relays that you link to',
    'Your internet address, and when you are online.',
    'What you read or write. One that has your link may still guess that you are its client, from when you post.',
  ],
  [
    'Those who store your data',
    'Its size, and when it changes.',
    'What it says, unless they have your link and it is public. Where you are.',
  ],
];

const operatorSight = [
  [
    'The host’s operator',
    'Your internet address, when you are online, who you talk to, whose posts you read, and how much you send.',
    'What your messages, private posts and files say. Your public posts, unless they have your link.',
  ],
];

const hybridTexts = {
  all: 'Post-quantum encryption protects all of this device’s connections, so a recording of them stays closed to a future quantum computer. It does not yet protect what is stored for you.',
  some: 'Post-quantum encryption protects only some of this device’s connections. The others are with relays or people whose Voile is too old for it.',
  none: 'Post-quantum encryption protects none of this device’s connections: its relays are too old for it.',
};

export function NetworkScreen(): JSX.Element {
  const device = useDevice();
  const { peer, mirrors, site, options } = device;
  const { status, text } = useConnection();
  const { value: [kept, mirrored] = [[], []] } = useLoad(
    () => Promise.all([peer.files.kept(), mirrors.then((all) => all.list())]),
    [],
  );
  const lengths = status?.routes.map((route) => route.hops.length) ?? [];
  const hops = Math.max(deviceSettings().hops, ...lengths);
  const serves = !!options.serve;
  const isSeen = hasOneOperator(device, status);
  const parties = [
    ...(isSeen ? operatorSight : relaySight),
    [
      'People with your link',
      'Your profile and public posts, and when you post for chosen people.',
      'Your messages, and whom you follow unless you publish that.',
    ],
    [
      'Other devices',
      serves
        ? 'That a device at your internet address takes part, since it helps the network.'
        : 'Nothing, since this device does not help the network.',
      'Whose device it is.',
    ],
    [
      'This app’s website',
      `Your internet address${site.host ? ', and all that is said above of a relay or its operator' : ''}. It also supplies the app, so you must trust it.`,
      site.host ? 'The keys in the links that you open.' : 'Your data, or the links that you open.',
    ],
  ];
  return (
    <>
      <Heading title="Network">
        <Link class="button" to={{ screen: 'settings', section: 'relays' }}>
          Change
        </Link>
      </Heading>
      <section class="card">
        <h2>{text}</h2>
        <p class="hint">
          {isSeen
            ? 'Hiding who you talk to takes three separate hosts, and this device uses fewer. A host’s operator can see who you talk to, but not what you say. Other people can see neither. Once there are three, Voile uses them by itself.'
            : `All that you send or fetch passes through ${hops} others in a row, so that no single one knows both where you are and what you ask for.`}
        </p>
        {status && status.links.length > 0 && <p class="hint">{hybridTexts[status.hybrid]}</p>}
        {status ? <NetworkMap {...status} /> : <Waiting />}
        {status && (
          <Figures
            of={[
              ['Relays up', status.relays],
              ['Links', status.links.length],
              ['Live routes', status.routes.length],
            ]}
          />
        )}
      </section>
      {status && <RelayList status={status} />}
      <section class="card">
        <h2>What this device gives</h2>
        <p class="hint">
          {serves
            ? 'While Voile is open, it passes on and stores encrypted data for others.'
            : 'It passes on and stores nothing for others.'}
        </p>
        <Figures
          of={[
            ['Passed on', formatSize(status?.served.sentBytes ?? 0)],
            ['Stored for others', formatSize(status?.served.heldBytes ?? 0)],
            ['Files offered', kept.filter(({ supplied }) => supplied).length],
            ['People mirrored', mirrored.length],
          ]}
        />
      </section>
      <section class="card">
        <h2>What is hidden from whom</h2>
        {parties.map(([who, sees, misses]) => (
          <div key={who} class="divided">
            <h3>{who}</h3>
            <dl class="sight">
              <dt>Can see</dt>
              <dd>{sees}</dd>
              <dt>Cannot see</dt>
              <dd>{misses}</dd>
            </dl>
          </div>
        ))}
        <p class="hint divided">
          Someone who runs many of the relays, or watches both ends of a connection, can match them
          by timing. Voile has had no outside audit.
        </p>
      </section>
    </>
  );
}

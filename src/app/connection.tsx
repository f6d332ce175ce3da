import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Peer, Status } from 'voile';
import { explain } from './words.js';

const pollInterval = 300;

function describe({ state, ready, problem, relays }: Status): [look: string, text: string] {
  if (ready && relays < 3) {
    return [
      'ready',
      `Connected through other peers · ${relays} ${relays === 1 ? 'relay' : 'relays'}`,
    ];
  }
  if (ready) return ['ready', `Connected privately · ${relays} relays`];
  if (state === 'offline') return ['offline', 'Offline: no relay answers. Still trying.'];
  if (problem) return ['', `Too few relays to connect privately (${relays}). Still looking.`];
  return ['', 'Connecting…'];
}

export function Connection({ peer }: { peer: Peer }): JSX.Element {
  const [[look, text], setDescription] = useState(['', 'Connecting…']);
  useEffect(() => {
    const update = (): void => {
      peer.status().then(
        (status) => setDescription(describe(status)),
        (error: unknown) => setDescription(['offline', explain(error)]),
      );
    };
    update();
    const timer = setInterval(update, pollInterval);
    return () => clearInterval(timer);
  }, [peer]);
  return (
    <p class={`connection ${look}`} role="status" aria-label="Connection">
      {text}
    </p>
  );
}

// `voile serve`.
import { InvalidArgumentError } from 'commander';
import { messageOf } from '../../api/errors.js';
import { Scope } from '../../common/abort.js';
import type { ServerSettings } from '../json-api/config.js';
import { createSharedPeer } from '../shared-peer.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { optionsOf, type PeerFlags } from './with-peer.js';

type Endpoint = NonNullable<ServerSettings['api']>;

interface ServeFlags
  extends PeerFlags, Pick<ServerSettings, 'ipc' | 'allowRemote' | 'allowUnsafe'> {
  api?: Endpoint | false;
}

export function endpointFlag(text: string): Endpoint {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  if (Number(port) <= 65_535) return { host: (bracketed ?? plain)!, port: Number(port) };
  throw new InvalidArgumentError('Expected HOST:PORT, such as 127.0.0.1:5959 or [::1]:5959.');
}

export async function serve(flags: ServeFlags): Promise<void> {
  const { ipc, allowRemote, allowUnsafe, direct, bootstrap, data, json } = flags;
  const api = flags.api === false ? undefined : (flags.api ?? { host: '127.0.0.1', port: 5959 });
  if (!api && ipc === undefined) {
    throw new Error('With --no-api, pass --ipc and the path of a socket');
  }
  const life = new Scope(interruption());
  const peer = await createSharedPeer(optionsOf(flags));
  try {
    // Loaded here, or it would slow the start of every command.
    const { startJsonApi } = await import('../json-api/server.js');
    const server = await startJsonApi(peer, {
      settings: { api, ipc, allowRemote, allowUnsafe, direct, bootstrap, data },
      onShutdown: () => life.abort(),
      log: (line) => console.error(line),
    });
    await peer.ready({ signal: life.signal }).catch((error: unknown) => {
      if (!life.signal.aborted) console.error(`warning: serving offline. ${messageOf(error)}`);
    });
    if (!life.signal.aborted) {
      if (json) printJson({ id: (await peer.status()).id, api: server.address, ipc });
      else console.log([server.address, ipc].filter((each) => each !== undefined).join(' '));
    }
    await untilAborted(life.signal);
    await server.close();
  } finally {
    await peer.close();
  }
}

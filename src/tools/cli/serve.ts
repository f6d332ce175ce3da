// `voile serve`.
import { messageOf } from '../../api/errors.js';
import { Scope } from '../../common/abort.js';
import type { Endpoint } from '../../hosts/node/formats.js';
import type { ServerSettings } from '../json-api/config.js';
import { startJsonApi } from '../json-api/server.js';
import { createSharedPeer } from '../../hosts/node/shared-peer.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { withFlagNames } from './declare.js';
import { optionsOf, type PeerFlags } from './with-peer.js';

interface ServeFlags
  extends PeerFlags, Pick<ServerSettings, 'ipc' | 'allowRemote' | 'allowUnsafe'> {
  api?: Endpoint | false;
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
    if (flags.forceOneOperator) await peer.allowOneOperator();
    const server = await startJsonApi(peer, {
      settings: { api, ipc, allowRemote, allowUnsafe, direct, bootstrap, data },
      onShutdown: () => life.abort(),
      log: (line) => console.error(line),
    });
    await peer.ready({ signal: life.signal }).catch((error: unknown) => {
      if (!life.signal.aborted) {
        console.error(`warning: serving offline. ${withFlagNames(messageOf(error))}`);
      }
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

// One member of a shared Yjs document, on any of the systems.
import { joinRoom } from '@trystero-p2p/mqtt';
import { WebrtcProvider } from 'y-webrtc';
import { WebsocketProvider } from 'y-websocket';
import * as Y from 'yjs';
import { VoileProvider } from '../../../../dist/node/yjs/index.js';
import { createPeer } from '/voile.js';

const doc = new Y.Doc();
const text = doc.getText();
/** When the text reached each length, on a clock that all tabs share. */
const reachedAt = [];
const now = () => performance.timeOrigin + performance.now();
text.observe(() => {
  for (const at = now(); reachedAt.length <= text.length;) reachedAt.push(at);
});

const systems = {
  async Voile({ name, bootstrap, safety, link }) {
    const peer = await createPeer({ bootstrap, safety, storage: name, serve: false });
    return new VoileProvider(peer, link, doc);
  },
  'y-websocket': ({ name, server }) => new WebsocketProvider(server, name, doc),
  'y-webrtc': ({ name, server }) =>
    new WebrtcProvider(name, doc, {
      signaling: [server],
      peerOpts: { config: { iceServers: [] } },
    }),
  Trystero({ name, server }) {
    const config = {
      appId: 'bench',
      relayConfig: { urls: [server] },
      rtcConfig: { iceServers: [] },
    };
    const room = joinRoom(config, name);
    const updates = room.makeAction('update');
    updates.onMessage = (update) => Y.applyUpdate(doc, new Uint8Array(update), room);
    room.onPeerJoin = (target) => updates.send(Y.encodeStateAsUpdate(doc), { target });
    doc.on('update', (update, origin) => origin === room || updates.send(update));
  },
};

export async function newLink() {
  const peer = await createPeer({ storage: ':memory:', attach: false });
  return peer.rooms.create().finally(() => peer.close());
}

/** Gives the time at which the text reached this length. */
export async function reached(length) {
  while (text.length < length) await new Promise((resolve) => doc.once('update', resolve));
  return reachedAt[length];
}

/** Gives the milliseconds until the first character is there. The first member writes that. */
export async function join(system, options, isFirst) {
  const start = now();
  await systems[system](options);
  if (isFirst) text.insert(0, '.');
  return (await reached(1)) - start;
}

/** Types characters, each in a task of its own, and gives the time of each. */
export async function type(count, pause) {
  const { port1, port2 } = new MessageChannel();
  const times = [];
  while (times.length < count) {
    times.push(now());
    text.insert(text.length, 'x');
    await new Promise((resolve) => {
      if (pause > 0) return setTimeout(resolve, pause);
      port1.addEventListener('message', resolve, { once: true });
      port1.start();
      return port2.postMessage(0);
    });
  }
  return times;
}

export const timesFrom = (length, count) => reachedAt.slice(length, length + count);

// A shared editor with cursors: CodeMirror and Yjs, on a room.
import { EditorView, keymap } from '@codemirror/view';
import { basicSetup } from 'codemirror';
import { createPeer } from 'voile';
import { VoileProvider } from 'voile/yjs';
import { yCollab, yUndoManagerKeymap } from 'y-codemirror.next';
import * as Y from 'yjs';

const [status] = document.getElementsByTagName('span');
const relay = new URLSearchParams(location.search).get('relay') ?? 'ws://127.0.0.1:5150';
const peer = await createPeer({ bootstrap: [relay] });
// A browser sends no server what comes after the #, so the room's keys stay secret there.
if (!location.hash) location.replace(`#${await peer.rooms.create()}`);

const doc = new Y.Doc();
const provider = new VoileProvider(peer, location.hash, doc);
provider.on('sync', (isSynced) => {
  status.textContent = isSynced ? 'Up to date.' : 'Offline: your edits are sent later.';
});
provider.on('connection-error', ({ message }) => (status.textContent = message));

const hue = doc.clientID % 360;
provider.awareness.setLocalStateField('user', {
  name: `Guest ${doc.clientID % 100}`,
  color: `hsl(${hue} 70% 35%)`,
  colorLight: `hsl(${hue} 70% 35% / 20%)`,
});

const editor = new EditorView({
  parent: document.body,
  extensions: [
    keymap.of(yUndoManagerKeymap),
    basicSetup,
    EditorView.lineWrapping,
    EditorView.contentAttributes.of({ 'aria-label': 'Document' }),
    yCollab(doc.getText('text'), provider.awareness),
  ],
});
editor.focus();

// A Yjs document on a room, for a test to type into. It runs in a page that has `peer`.
import * as Y from 'yjs';
import { VoileProvider } from '../../../src/yjs/index.js';

const doc = new Y.Doc();
const text = doc.getText();
let provider;
export const errors = [];

export function open(link) {
  provider = new VoileProvider(peer, link, doc);
  provider.on('connection-error', ({ message }) => errors.push(message));
  return new Promise((resolve) => provider.once('synced', resolve));
}

export const content = () => text.toJSON();
export const flush = () => provider.flush();

/** Types patches, each an edit of its own, and lets the page breathe after every few. */
export async function type(patches) {
  for (const [count, [position, deleted, inserted]] of patches.entries()) {
    doc.transact(() => {
      text.delete(position, deleted);
      text.insert(position, inserted);
    });
    if (count % 25 === 0) await new Promise((resolve) => setTimeout(resolve));
  }
}

/**
 * Makes one typist's edits. Each waits until the edits of the others that it was typed after have
 * come through the room: `needs` has, for each typist, its clock by then. An edit that the document
 * already has changes nothing.
 */
export async function replay(edits) {
  for (const { needs, update } of edits) {
    while (needs.some((clock, typist) => Y.getState(doc.store, typist + 1) < clock)) {
      await new Promise((resolve) => doc.once('update', resolve));
    }
    Y.applyUpdate(
      doc,
      Uint8Array.from(atob(update), (letter) => letter.charCodeAt(0)),
    );
  }
}

// What the browser alone takes of a file: a worker gets its pieces over a WebSocket, saves them in
// IndexedDB for good, and hands them to the page. Nothing is encrypted, hashed or looked up.
import { withDigest } from '../timing.mjs';

const answerOf = (target, event) =>
  new Promise((resolve) => target.addEventListener(event, resolve, { once: true }));

export async function read(address) {
  const worker = new Worker('/page.js', { type: 'module' });
  await answerOf(worker, 'message');
  const [start, pieces] = [performance.now(), []];
  worker.postMessage(address);
  await new Promise((resolve) =>
    worker.addEventListener('message', ({ data }) => (data ? pieces.push(data) : resolve())),
  );
  const milliseconds = performance.now() - start;
  worker.terminate();
  return withDigest({ milliseconds, pieces });
}

async function fetchFile() {
  const opening = indexedDB.open(crypto.randomUUID());
  opening.addEventListener('upgradeneeded', () => opening.result.createObjectStore('rows'));
  await answerOf(opening, 'success');
  postMessage('ready');
  const socket = new WebSocket((await answerOf(self, 'message')).data);
  socket.binaryType = 'arraybuffer';
  const waiting = [];
  let [saving, isSaving] = [Promise.resolve(), false];
  const saveAll = async () => {
    while (waiting.length > 0) {
      const transaction = opening.result.transaction('rows', 'readwrite', { durability: 'strict' });
      for (const piece of waiting.splice(0)) {
        transaction.objectStore('rows').put(new Uint8Array(piece), crypto.randomUUID());
        postMessage(piece, [piece]);
      }
      transaction.commit();
      await answerOf(transaction, 'complete');
    }
    isSaving = false;
  };
  socket.addEventListener('message', ({ data }) => {
    waiting.push(data);
    if (isSaving) return;
    isSaving = true;
    saving = saveAll();
  });
  await answerOf(socket, 'close');
  await saving;
  postMessage(undefined);
}

if (!globalThis.document) void fetchFile();

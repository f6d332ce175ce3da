// What the browser alone takes of a first value: a worker starts, reads a row and writes one for
// good, and gets one answer over a WebSocket. Nothing is encrypted, signed or looked up.
import { check } from '../timing.mjs';

const answerOf = (target, event) =>
  new Promise((resolve) => target.addEventListener(event, resolve, { once: true }));

export async function firstValue(address, value) {
  const worker = new Worker('/page.js', { type: 'module' });
  worker.postMessage([address, value]);
  check((await answerOf(worker, 'message')).data, value);
  return performance.now();
}

async function fetchValue({ data: [address, value] }) {
  const opening = indexedDB.open('bare');
  opening.addEventListener('upgradeneeded', () => opening.result.createObjectStore('rows'));
  await answerOf(opening, 'success');
  const transaction = opening.result.transaction('rows', 'readwrite', { durability: 'strict' });
  const rows = transaction.objectStore('rows');
  rows.put(((await answerOf(rows.get('starts'), 'success')).target.result ?? 0) + 1, 'starts');
  await answerOf(transaction, 'complete');
  const socket = new WebSocket(address);
  await answerOf(socket, 'open');
  socket.send(value);
  postMessage((await answerOf(socket, 'message')).data);
}

if (!globalThis.document) addEventListener('message', fetchValue);

// A bare data channel: from memory to memory or, like Voile, from IndexedDB to IndexedDB.
import { openDB } from 'idb';
import { withDigest } from '../timing.mjs';

const [pieceBytes, piecesPerRow, rowsPerWrite] = [65_536, 4, 16];
const rowBytes = piecesPerRow * pieceBytes;
const newDatabase = () =>
  openDB(crypto.randomUUID(), 1, { upgrade: (empty) => empty.createObjectStore('rows') });
const next = (target, name) =>
  new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));
let connection;
let channel;

export async function describe(offer) {
  connection = new RTCPeerConnection({ iceServers: [] });
  channel = connection.createDataChannel('', { negotiated: true, id: 0 });
  channel.binaryType = 'arraybuffer';
  if (offer) await connection.setRemoteDescription(offer);
  const found = next(connection, 'icecandidate');
  await connection.setLocalDescription();
  await found;
  // Without a route to the internet, gathering never counts as complete.
  await new Promise((resolve) => setTimeout(resolve, 1000));
  return connection.localDescription.toJSON();
}

export async function serve(answer, url) {
  const bytes = new Uint8Array(await (await fetch(url)).arrayBuffer());
  await connection.setRemoteDescription(answer);
  channel.bufferedAmountLowThreshold = 8 * pieceBytes;
  const database = await newDatabase();
  const starts = Array.from(
    { length: Math.ceil(bytes.length / rowBytes) },
    (_, at) => at * rowBytes,
  );
  for (const at of starts) await database.put('rows', bytes.slice(at, at + rowBytes), at);
  channel.addEventListener('message', async ({ data: source }) => {
    for (const start of starts) {
      const row =
        source === 'stored'
          ? await database.get('rows', start)
          : bytes.subarray(start, start + rowBytes);
      for (let at = 0; at < row.length; at += pieceBytes) {
        if (channel.bufferedAmount > 16 * pieceBytes) await next(channel, 'bufferedamountlow');
        channel.send(row.subarray(at, at + pieceBytes));
      }
    }
  });
  // A negotiated channel may drop what comes before it is open at both ends.
  if (channel.readyState !== 'open') await next(channel, 'open');
}

async function save(database, pieces, first) {
  const { store, done } = database.transaction('rows', 'readwrite', { durability: 'strict' });
  for (let at = first; at < pieces.length; at += piecesPerRow) {
    store.put(new Blob(pieces.slice(at, at + piecesPerRow)), at);
  }
  await done;
}

export async function read(size, isStored) {
  if (channel.readyState !== 'open') await next(channel, 'open');
  const database = await newDatabase();
  const [start, pieces] = [performance.now(), []];
  let writing = Promise.resolve();
  let [left, saved] = [size, 0];
  await new Promise((resolve) => {
    channel.onmessage = ({ data }) => {
      pieces.push(data);
      left -= data.byteLength;
      if (isStored && (left <= 0 || pieces.length - saved === piecesPerRow * rowsPerWrite)) {
        writing = Promise.all([writing, save(database, pieces, saved)]);
        saved = pieces.length;
      }
      if (left <= 0) resolve();
    };
    channel.send(isStored ? 'stored' : 'in memory');
  });
  await writing;
  return withDigest({ milliseconds: performance.now() - start, pieces });
}

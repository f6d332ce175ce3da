// A bare data channel. The sender has its bytes in memory, and the receiver stores none.
import { withDigest } from '../timing.mjs';

const pieceBytes = 65_536;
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
  channel.addEventListener('message', async () => {
    for (let at = 0; at < bytes.length; at += pieceBytes) {
      if (channel.bufferedAmount > 16 * pieceBytes) await next(channel, 'bufferedamountlow');
      channel.send(bytes.subarray(at, at + pieceBytes));
    }
  });
  // A negotiated channel may drop what comes before it is open at both ends.
  if (channel.readyState !== 'open') await next(channel, 'open');
}

export async function read(size) {
  if (channel.readyState !== 'open') await next(channel, 'open');
  const [start, pieces] = [performance.now(), []];
  let left = size;
  await new Promise((resolve) => {
    channel.onmessage = ({ data }) => {
      pieces.push(data);
      if ((left -= data.byteLength) <= 0) resolve();
    };
    channel.send('start');
  });
  return withDigest({ milliseconds: performance.now() - start, pieces });
}

// How well flows can be matched by timing. Each sender sends bursts to one receiver, and a watcher
// pairs each sender with the receiver whose traffic correlates best with its own.
import { sample } from '../../support/common/assertions.js';
import { simulate } from '../../support/simulated/simulated.js';
import { standInPrimitives } from '../../support/simulated/stand-in-primitives.js';

const [binTime, mostLag] = [100, 15];

function correlation(left, right) {
  const mean = (series) => series.reduce((sum, each) => sum + each, 0) / series.length;
  const [x, y] = [left, right].map((series) => {
    const middle = mean(series);
    return series.map((each) => each - middle);
  });
  const product = (a, b, lag = 0) =>
    a.reduce((sum, each, at) => sum + each * (b[at + lag] ?? 0), 0);
  const best = Math.max(...Array.from({ length: mostLag + 1 }, (_, lag) => product(x, y, lag)));
  return best / Math.sqrt(product(x, x) * product(y, y)) || 0;
}

/** A tie among several receivers counts as a guess. */
function shareMatched(sent, received) {
  const hits = sent.map((series, sender) => {
    const scores = received.map((other) => correlation(series, other));
    const best = scores.filter((score) => score === Math.max(...scores));
    return scores[sender] === best[0] ? 1 / best.length : 0;
  });
  return hits.reduce((sum, hit) => sum + hit, 0) / sent.length;
}

export async function matchFlows({
  pairs,
  seconds,
  senders: senderSafety,
  receivers: receiverSafety,
  seed,
}) {
  const network = await simulate({ relays: 0, seed });
  const [{ clock }, fittings] = [network, { primitives: standInPrimitives() }];
  while (network.relays.length < 10) await network.addRelay(fittings);
  // Tunnels stand from the start, so they are tapped before any peer joins.
  const taps = { atGuard() {} };
  for (const { parts } of network.relays) {
    const serve = parts.hop.serve.bind(parts.hop);
    parts.hop.serve = (stream, from, run) => {
      const [receive, send] = [stream.receive.bind(stream), stream.send.bind(stream)];
      stream.receive = (frame) => (taps.atGuard(from.peer, 0, frame.data), receive(frame));
      stream.send = (cell) => (taps.atGuard(from.peer, 1, cell), send(cell));
      serve(stream, from, run);
    };
  }
  const joinAll = (safety) =>
    Promise.all(
      Array.from({ length: pairs }, () => network.join({ webrtc: false, safety }, fittings)),
    );
  const [senders, receivers] = await Promise.all([joinAll(senderSafety), joinAll(receiverSafety)]);
  const routes = await Promise.all(
    receivers.map(
      async ({ peer }) => (await peer.messages.onMessage(() => {}), peer.routes.create()),
    ),
  );

  const [start, bins] = [clock.now, (seconds * 1000) / binTime];
  const newSeries = () => Array.from({ length: pairs }, () => Array(bins).fill(0));
  const [links, guards] = [
    [newSeries(), newSeries()],
    [newSeries(), newSeries()],
  ];
  const note = (series, { length }) => {
    const bin = Math.floor((clock.now - start) / binTime);
    if (series && bin < bins) series[bin] += length;
  };
  const indexOf = (peers, machine) => peers.findIndex((each) => each.machine === machine);
  network.wires.delivered.on(({ from, to, data }) => {
    note(links[0][indexOf(senders, from)], data);
    note(links[1][indexOf(receivers, to)], data);
  });
  // A guard sees the cells inside the link, and so tells them from the cover around them.
  const ends = new Map(
    [senders, receivers].flatMap((peers, end) =>
      peers.map(({ parts }, index) => [parts.self.id, [end, index]]),
    ),
  );
  taps.atGuard = (peer, end, cell) => {
    const [itsEnd, index] = ends.get(peer) ?? [];
    if (itsEnd === end) note(guards[end][index], cell);
  };

  const times = [];
  await Promise.all(
    senders.map(async ({ peer, parts: { runtime } }, index) => {
      while (clock.now < start + seconds * 1000) {
        const [pause, size] = runtime.random(2);
        await network.sleep(pause * 30);
        times.push(await network.time(() => peer.messages.send(routes[index], sample(size * 12))));
      }
    }),
  );
  const sum = (series) => series.flat().reduce((all, each) => all + each, 0);
  return {
    'matched on the links': shareMatched(...links),
    'matched by both guards': shareMatched(...guards),
    'median message (ms)': Math.round(times.sort((left, right) => left - right)[times.length >> 1]),
    'sent by a sender (B/s)': Math.round(sum(links[0]) / pairs / seconds),
  };
}

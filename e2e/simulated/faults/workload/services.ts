// Each device serves an echo, and the others send through it in pieces, with pauses in which faults come.
import { bytes, text } from './text.js';

export function servicesWork(world) {
  const { dice } = world;
  /** By device: its address. A copy of a device has the same, and shares its load. */
  const addresses = new Map();
  const services = new Map();
  /** By token: the bytes that its stream carries, and the runs whose handler has had it. */
  const streams = new Map();

  /** Reads to the end. `expectedFor` is given the first piece. */
  async function readChecked(who, readable, expectedFor, onPiece?) {
    let [expected, at] = [undefined, 0];
    for await (const piece of readable) {
      expected ??= expectedFor(piece);
      if (Buffer.compare(piece, expected.subarray(at, (at += piece.length))) !== 0) {
        world.fail('verified bytes', `${who} read bytes that were not sent, or not there`);
      }
      await onPiece?.(piece);
    }
    if (at !== expected?.length) {
      world.fail('no lost write', `${who} saw the end of a stream after only ${at} bytes`);
    }
  }

  async function echo(run, { readable, writable }) {
    const writer = writable.getWriter();
    const expectedFor = (first) => {
      const token = /^t\d+/.exec(text(first.subarray(0, 12)))[0];
      const { data, takers } = streams.get(token);
      if (takers.push(run) > 1) {
        world.fail('delivered once', `${run.member.name} got the stream ${token} a second time`);
      }
      return data;
    };
    await readChecked(run.member.name, readable, expectedFor, (piece) => writer.write(piece));
    await writer.close();
  }

  async function exchange(run, to, options?) {
    const token = world.token();
    const data = Uint8Array.from(
      { length: 12 + world.size(600_000, [65_536, 262_144]) },
      (_, at) => at % 251,
    );
    data.set(bytes(token.padEnd(12, '.')));
    const stream = { data, takers: [] };
    streams.set(token, stream);
    const send = async (writer) => {
      for (let at = 0; at < data.length;) {
        await writer.write(data.subarray(at, (at += dice.between(12, 12 + data.length))));
        await world.sleep(dice.spread(1, 8000));
      }
      await writer.close();
    };
    const call = await world.call(run, `services.connect ${token} to ${to.name}`, async (peer) => {
      const { readable, writable } = await peer.services.connect(addresses.get(to), options);
      const ends = [readChecked(token, readable, () => data), send(writable.getWriter())];
      await Promise.allSettled(ends);
      await Promise.all(ends);
    });
    // Only the end of a peer, or a long absence of one, may break a stream that has begun.
    const [taker] = stream.takers;
    const isSpared = (each) => each.member.run === each && each.member.troubledUntil < call.start;
    if (call.error && taker && !options?.signal && [run, taker].every(isSpared)) {
      world.fail('recovery', `${call.name} was not resumed: ${call.error.message}`);
    }
    return call;
  }

  function exchangeAny(run) {
    return exchange(run, dice.pick([...addresses.keys()]), world.options());
  }

  return {
    actions: [exchangeAny, exchangeAny],
    async join(run) {
      const { member } = run;
      const made = await world.insist(run, 'services.listen', (peer) =>
        peer.services.listen('echo', (stream) => echo(run, stream)),
      );
      if (!made) return;
      const { address } = made.value;
      if ((addresses.get(member.original ?? member) ?? address) !== address) {
        world.fail('recovery', `${member.name} has another address after its restart`);
      }
      addresses.set(member, address);
      services.set(run, made.value);
    },
    async verify(stranger) {
      const reaching = world.runs.map(({ member }) =>
        world.eventually('recovery', async () => {
          const { name, error } = await exchange(dice.pick([stranger, ...world.runs]), member);
          return error && `${name} still fails: ${error.message}`;
        }),
      );
      await Promise.all(reaching);
    },
    async leave(run) {
      await services.get(run)?.cancel();
      await world.eventually(
        'bounds',
        () => run.parts.services.isInUse && `${run.member.name} keeps a stream`,
      );
    },
  };
}

// A room in which every device appends, compacts and shows its presence. A device's reader goes on
// from its cursor after each restart, and a snapshot is the list of the tokens that it has had.
import { bytes, text } from './text.js';

export async function roomsWork(world) {
  const { mustLast } = world;
  const link = await world.devices[0].run.peer.rooms.create();
  /** By token: the call that appended it, and the run and place of that call. */
  const appends = new Map();
  /** By member: the tokens that its reader has had, and the cursor. */
  const readers = new Map();
  const rooms = new Map();
  const presences = new Map();

  const newReader = (name) => ({ name, had: new Set(), cursor: undefined });

  function take(reader, { value, cursor, snapshot }) {
    const tokens = snapshot ? value.tokens : [text(value)];
    for (const token of tokens) {
      if (!appends.has(token)) world.fail('verified bytes', `${token} was never appended`);
    }
    if (!snapshot) {
      const [token] = tokens;
      if (reader.had.has(token)) world.fail('delivered once', `${reader.name} had ${token} twice`);
      const { run, place } = appends.get(token) ?? {};
      for (const [later, its] of appends) {
        if (its.run !== run || its.place <= place || !reader.had.has(later)) continue;
        world.fail('in order', `${reader.name} had ${later} before ${token}`);
      }
    }
    for (const token of tokens) reader.had.add(token);
    reader.cursor = cursor;
  }

  async function enter(run, reader) {
    const joined = await world.insist(run, 'rooms.join', (peer) => peer.rooms.join(link));
    if (!joined) return undefined;
    const room = joined.value;
    await world.insist(run, 'room.onEntry', () =>
      room.onEntry((entry) => take(reader, entry), { after: reader.cursor }),
    );
    return room;
  }

  async function append(run) {
    const room = rooms.get(run);
    if (!room) return undefined;
    const [token, call] = [world.token(), {}];
    appends.set(token, { call, run, place: appends.size });
    const data = bytes(token, world.size(200_000, [32_768, 46_080]));
    const { signal } = world.options();
    await world.call(run, `room.append ${token}`, () => room.append(data, { signal }), call);
    world.judgeWords(call, {});
    return call;
  }

  async function compact(run) {
    const [room, { had, cursor } = {}] = [rooms.get(run), readers.get(run.member)];
    if (!room || !cursor || !world.dice.chance(0.5)) return;
    const value = { tokens: [...had], padding: bytes('', world.size(150_000)) };
    await world.call(run, `room.compact ${value.tokens.join()}`, () => room.compact(value, cursor));
  }

  const findLoss = ({ name, had }) => {
    const [lost] =
      [...appends].find(([token, { call }]) => mustLast(call) && !had.has(token)) ?? [];
    return lost && `${name} has not had ${lost}`;
  };

  async function readAsStranger(run, check?) {
    const reader = newReader(run.member.name);
    const room = await enter(run, reader);
    if (check) await world.eventually(check, () => findLoss(reader));
    await room?.leave();
  }

  return {
    actions: [append, append, compact],
    async join(run) {
      if (!readers.has(run.member)) readers.set(run.member, newReader(run.member.name));
      const room = await enter(run, readers.get(run.member));
      if (!room) return;
      rooms.set(run, room);
      await world.call(run, 'room.setPresence', () => room.setPresence(run.member.name));
      await world.call(run, 'room.onPresence', () =>
        room.onPresence((others) =>
          presences.set(
            run,
            others.map(({ value }) => value),
          ),
        ),
      );
    },
    follow: (run) => readAsStranger(run),
    verifyAlone: (run) => (world.isTermOver ? undefined : readAsStranger(run, 'no lost write')),
    async verify(stranger) {
      for (const run of world.runs) {
        await world.eventually('recovery', async () => {
          const call = await append(run);
          return call?.value?.state !== 'stored' && `${run.member.name} cannot append`;
        });
      }
      await readAsStranger(stranger, 'no lost write');
      const names = world.runs.map(({ member }) => member.name);
      await world.eventually('convergence', () => {
        for (const run of world.runs) {
          const loss = findLoss(readers.get(run.member));
          if (loss) return loss;
          const others = names.filter((name) => name !== run.member.name).sort();
          const seen = presences.get(run).toSorted();
          if (seen.join() !== others.join()) return `${run.member.name} sees [${seen}] in the room`;
        }
      });
    },
    leave: (run) => rooms.get(run)?.leave(),
  };
}

// Calls and messages between devices, to their routes and to their IDs.
import { bytes, text } from './text.js';

export function messagesWork(world) {
  const { dice } = world;
  /** By device: the route of its newest run that has made one, and its ID. */
  const addresses = new Map();
  /** By token: the device that it is for, and the runs that have got it. */
  const sent = new Map();

  function take(run, { data }) {
    const token = text(data);
    const message = sent.get(token);
    if (message?.to !== run.member) {
      world.fail('verified bytes', `${run.member.name} got ${token}, which was not sent to it`);
    } else if (message.takers.includes(run)) {
      world.fail('delivered once', `${run.member.name} got ${token} twice`);
    }
    message?.takers.push(run);
    return token;
  }

  async function send(run, to, way, method, options?) {
    const [token, message] = [world.token(), { to, takers: [] }];
    const target = addresses.get(to)[way];
    sent.set(token, message);
    const call = await world.call(
      run,
      `messages.${method} ${token} to ${to.name}'s ${way}`,
      ({ messages }) => messages[method](target, bytes(token), options),
    );
    if (call.ok && message.takers.length === 0) {
      world.fail('no lost write', `${call.name} resolved, and nothing arrived`);
    }
    if (call.value && text(call.value) !== `re ${token}`) {
      world.fail('verified bytes', `${call.name} got the wrong reply`);
    }
    return call;
  }

  /** A peer that hides behind routes and does not serve cannot be found by its ID. */
  const waysTo = ({ options }) => (options.safety === 'direct' ? ['route', 'id'] : ['route']);

  function sendAny(run) {
    const to = dice.pick(world.devices.filter((device) => device !== run.member));
    return send(run, to, dice.pick(waysTo(to)), dice.pick(['call', 'send']), world.options());
  }

  return {
    actions: [sendAny, sendAny, sendAny],
    async join(run) {
      const { member, peer, parts } = run;
      await world.insist(run, 'messages.onCall', async ({ messages }) => {
        await messages.onMessage((message) => take(run, message));
        // A slow answer gives faults the time to come between a call and its reply.
        await messages.onCall(async (message) => {
          const token = take(run, message);
          await world.sleep(dice.spread(1, 3000));
          return bytes(`re ${token}`);
        });
      });
      const made = await world.insist(run, 'routes.create', () =>
        peer.routes.create({ safety: { hops: 2 } }),
      );
      if (made) addresses.set(member, { route: made.value, id: parts.self.id });
    },
    async verify(stranger) {
      const reaching = world.runs.flatMap(({ member }) =>
        waysTo(member).map((way) =>
          world.eventually('recovery', async () => {
            const caller = dice.pick([stranger, ...world.runs.filter((run) => run !== member.run)]);
            const { name, error } = await send(caller, member, way, 'call');
            return error && `${name} still fails: ${error.message}`;
          }),
        ),
      );
      await Promise.all(reaching);
    },
    leave: ({ member, peer }) => peer.routes.release(addresses.get(member).route),
  };
}

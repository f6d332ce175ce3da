// A service and its clients in the simulator, and a client who breaks the rules.
import { decodeControl } from '../../../src/core/base/wire/services.js';
import { keysOf, parseAddress } from '../../../src/core/talk/services/address.js';
import { ServiceRecord } from '../../../src/core/talk/services/service-record.js';
import { bytes, mailbox, text } from '../common/assertions.js';
import { simulate } from './simulated.js';

export const echo = ({ readable, writable }) => readable.pipeTo(writable);

export async function withService(handler = echo, { relays = 8, seed = 1, ...options } = {}) {
  const network = await simulate({ relays, seed });
  const join = (more?) => network.join({ serve: false, ...more });
  const [owner, client] = [await join({ storage: 'owner' }), await join()];
  const service = await owner.peer.services.listen('name', handler, options);
  return { network, join, owner, client, service, address: service.address };
}

/** A stream to an echo. `say` gives what comes back. */
export async function talkTo({ peer }, address, options?) {
  const { readable, writable } = await peer.services.connect(address, options);
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  const say = async (words) => {
    await writer.write(bytes(words));
    return text((await reader.read()).value);
  };
  return { reader, writer, say, close: () => Promise.all([writer.close(), reader.cancel()]) };
}

/** Knows the address, and sends whatever it likes on a session with the service. */
export async function rogueClient(network, { parts }, address) {
  const { runtime, router, recordParts } = parts;
  const keys = keysOf(parseAddress(address));
  const context = { privacy: { hops: 2, isolation: 'rogue' }, signal: runtime.signal };
  const record = new ServiceRecord(runtime, recordParts, keys);
  const [instance] = await network.clock.run(record.read(context));
  const sessionWith = (destination) =>
    network.clock.run(router.visit(destination, context, async (session) => session));
  const own = instance.route && (await sessionWith({ route: instance.route }));
  let rogues = [own];
  return {
    keys,
    record,
    context,
    instance,
    sessionWith,
    /** Another circuit on the same path. The router is made to pass over those that it has. */
    newSession() {
      for (const session of rogues) Object.defineProperty(session, 'healthy', { value: false });
      return sessionWith({ route: instance.route }).then((session) => (rogues = [session])[0]);
    },
    /** Sends a request. `next` gives the next control message, or data as text, or `closed`. */
    open(fields = {}, session = own) {
      const request = {
        instance: instance.key,
        client: runtime.random(16),
        id: runtime.random(16),
        attempt: 0,
        resumes: false,
        progress: { received: 0, limit: 2 ** 20, inputOver: false, outputOver: false },
        ...fields,
      };
      const carrier = session.open('connect_service', request);
      const { listener, next, events } = mailbox();
      carrier.listen({
        message: (message) => listener(decodeControl(message) ?? text(message.subarray(1))),
        drain() {},
        close: () => listener('closed'),
      });
      return { request, carrier, events, next: () => network.clock.run(next()) };
    },
  };
}

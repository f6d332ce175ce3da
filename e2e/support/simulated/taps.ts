// Shows a test the streams that a peer accepts. It works on peers of the first release too.
import { decode } from 'cborg';

/** The stream whose message is being read. Streams inside it are accepted during that call. */
let reading;

/**
 * Calls `note` for each stream, once its request is read. A stream on a link has `from`, the peer at
 * the link's other end. Any other has `within`, the stream that carries its session, unless this
 * peer opened that. `received` and `sent` fill up with copies of the messages after the request.
 * `note` may set `alter`, which can change each message before the peer reads it.
 */
export function tapStreams({ handlers, self }, note) {
  const accept = handlers.accept.bind(handlers);
  const carriers = new WeakMap();
  handlers.accept = (stream, caller) => {
    const { link, session, origin } = caller;
    if (!link && origin !== 'entry' && !carriers.has(session)) carriers.set(session, reading);
    const tapped = { at: self.id, from: link?.peer, within: carriers.get(session), session };
    Object.assign(tapped, { received: [], sent: [] });
    const [listen, send] = [stream.listen.bind(stream), stream.send.bind(stream)];
    stream.send = (message) => (tapped.sent.push(message.slice()), send(message));
    stream.listen = (events) =>
      listen({
        ...events,
        message(message) {
          if (tapped.name) {
            tapped.received.push(message.slice());
            tapped.alter?.(message);
          } else {
            [tapped.name, tapped.request] = decode(message.slice());
            note(tapped);
          }
          const outer = reading;
          reading = tapped;
          events.message(message);
          reading = outer;
        },
      });
    accept(stream, caller);
  };
}

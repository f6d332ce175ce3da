// The page's end of `peer.services`. It is a file of its own, which a page loads at the first use.
import { VoileError } from '../../api/errors.js';
import { serviceLimits } from '../../api/limits.js';
import type { Services } from '../../api/services.js';
import { webServicesOf } from '../../core/peer/methods/web-services.js';
import type { Duplex, DuplexServices } from '../../core/talk/services/duplex.js';
import type { TabServices } from './tab-services.js';

const { crossingBytes } = serviceLimits;

/** A call that returns nothing fails only with its stream, whose reader and writer learn of that. */
const ignore = (): void => {};

export function pageServicesOf({ services, stream: streams }: TabServices): Services {
  const duplexes: DuplexServices = {
    listen: (name, handler, options) =>
      services.listen(
        name,
        ({ stream, ...arrival }) => handler(duplexOf(streams, stream), arrival),
        options,
      ),
    async connect(address, options) {
      const name = crypto.randomUUID();
      await services.connect(address, options, name).catch((error: unknown) => {
        streams.reset(name, 'aborted').catch(ignore);
        throw error;
      });
      return duplexOf(streams, name);
    },
    export: (name) => services.export(name),
  };
  return webServicesOf(duplexes, {
    report: (error) => console.error(error),
    after(milliseconds, callback) {
      const timer = setTimeout(callback, milliseconds);
      return () => clearTimeout(timer);
    },
  });
}

function duplexOf(streams: TabServices['stream'], name: string): Duplex {
  const delivered = streams.delivered(name);
  const finished = streams.finish(name);
  for (const outcome of [delivered, finished]) outcome.catch(ignore);
  return {
    async read() {
      // An empty piece is the end. Without one, the stream has finished, and `finish` has the rest.
      const piece = await streams.read(name).catch(ignore);
      if (piece) return piece.length > 0 ? piece : undefined;
      const { pieces, failure } = await finished;
      if (pieces.length === 0 && failure) throw new VoileError(failure.code, failure.message);
      return pieces.shift();
    },
    stop: () => void streams.stop(name).catch(ignore),
    async write(bytes) {
      for (let at = 0; at < bytes.length; at += crossingBytes) {
        await streams.write(name, bytes.subarray(at, at + crossingBytes)).catch(async (error) => {
          await delivered;
          throw error;
        });
      }
    },
    end: () => void streams.end(name).catch(ignore),
    delivered: () => delivered,
    reset: (reason) => void streams.reset(name, reason).catch(ignore),
  };
}

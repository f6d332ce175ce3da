// `peer.services`, with its web streams and HTTP. Those cannot cross from a worker to its page, so
// this runs on the caller's side on every host.
import { checkFunction } from '../../../api/arguments.js';
import { toVoileError, VoileError } from '../../../api/errors.js';
import type { Services, StreamHandler } from '../../../api/services.js';
import type { DuplexHandler, DuplexServices } from '../../talk/services/duplex.js';
import { fetchOver } from '../../talk/services/http/client.js';
import { answerRequest, type Site } from '../../talk/services/http/server.js';
import { webStreamsOf } from '../../talk/services/web-streams.js';

export type ServiceHost = Pick<Site, 'after' | 'report'>;

export function webServicesOf(services: DuplexServices, host: ServiceHost): Services {
  /** `handlerFor` is given the address, and a function that reports the program's own errors. */
  const taking =
    (handlerFor: (address: string, report: Site['report']) => StreamHandler): DuplexHandler =>
    (duplex, { address, user }) => {
      const streams = webStreamsOf(duplex);
      const { readable, writable } = streams;
      // A client that goes away is no fault of the handler, and must not fill the service's log.
      const report = (error: unknown): void => {
        if (!streams.hasRaised(error)) host.report(error);
      };
      const run = async (): Promise<unknown> =>
        handlerFor(address, report)({ readable, writable, ...(user && { user }) });
      run().catch((cause: unknown) => {
        report(cause);
        streams.reset('failed', new VoileError('aborted', 'The handler failed', { cause }));
      });
    };
  const connect: Services['connect'] = async (address, options) => {
    const duplex = await services.connect(address, options);
    const { readable, writable } = webStreamsOf(duplex, options?.signal);
    return { readable, writable };
  };

  return {
    async listen(name, handler, options) {
      checkFunction('handler', handler);
      return services.listen(
        name,
        taking(() => handler),
        options,
      );
    },
    async serve(name, handler, options) {
      checkFunction('handler', handler);
      const answer = taking(
        (address, report) => (stream) =>
          answerRequest({ address, handler, report, after: host.after }, stream),
      );
      return services.listen(name, answer, options);
    },
    connect,
    fetch: fetchingOver(connect),
    export: (name) => services.export(name),
  };
}

export function fetchingOver(connect: Services['connect']): Services['fetch'] {
  return (...args) =>
    fetchOver(connect, ...args).catch((error: unknown) => Promise.reject(toVoileError(error)));
}

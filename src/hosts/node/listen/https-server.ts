import type { RequestListener } from 'node:http';
import { createServer, type Server } from 'node:https';
import type { SecureContext, TLSSocket } from 'node:tls';
import type { ServedCertificate } from './served-certificate.js';

/** The protocol by which an authority asks for the answer to its challenge (RFC 8737). */
const challengeProtocol = 'acme-tls/1';

/** Node has had this method since 20.17, and its types for version 20 lack it. */
type SwitchingSocket = TLSSocket & { setKeyCert(context: SecureContext): void };

/** An HTTPS server that always shows the current certificate. */
export function createHttpsServer(served: ServedCertificate, answer: RequestListener): Server {
  function chooseProtocol(
    this: SwitchingSocket,
    { protocols }: { protocols: string[] },
  ): string | undefined {
    if (served.challenge && protocols.includes(challengeProtocol)) {
      this.setKeyCert(served.challenge);
      return challengeProtocol;
    }
    return ['http/1.1', 'http/1.0'].find((protocol) => protocols.includes(protocol));
  }
  const server = createServer({ ...served.current, ALPNCallback: chooseProtocol }, answer);
  served.changed.on(() => server.setSecureContext(served.current!));
  return server;
}

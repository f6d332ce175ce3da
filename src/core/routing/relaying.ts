// Links to peers that cannot be dialled. Such a peer keeps a reservation at a relay, which then
// joins a caller's stream to it. The two run their own handshake inside, so the relay carries
// only ciphertext.
import { hasCode, VoileError } from '../../api/errors.js';
import type { PeerId } from '../crypto/ids.js';
import { refusal, type Handlers } from '../link/handlers.js';
import type { Link } from '../link/link.js';
import type { Links } from '../link/links.js';
import type { Self } from '../link/self.js';
import { splice } from '../link/splice.js';
import type { Runtime } from '../runtime/runtime.js';
import type { DialInfo } from '../wire/dial-info.js';

export class Relaying {
  readonly #runtime: Runtime;
  readonly #links: Links;
  readonly #reserved = new Set<Link>();

  constructor(runtime: Runtime, self: Self, links: Links, handlers: Handlers) {
    this.#runtime = runtime;
    this.#links = links;
    handlers.onStream('relayed', (_request, stream, { link }) => {
      if (!link || !self.info.relays.some(({ id }) => id === link.peer)) return stream.reset();
      links.accept(stream, { transport: link.transport, relay: link.peer });
    });
    if (!self.dialable) return;
    links.closed.on((link) => this.#reserved.delete(link));
    handlers.onCall('reserve', (_request, { link }) => {
      if (!link || link.relay || link.info.addresses.length > 0) throw refusal('unsupported');
      if (link.visitor) throw refusal('busy');

      this.#reserved.add(link);
      return {};
    });
    handlers.onStream('relay', ({ peer }, stream) => {
      const link = this.reservation(peer);
      if (link) splice(stream, link.session.open('relayed', {}));
      else stream.reset();
    });
  }

  /** The link on which a peer has reserved a place here. */
  reservation(peer: PeerId): Link | undefined {
    return [...this.#reserved].findLast((reserved) => reserved.peer === peer);
  }

  /** A link to any peer: direct if it can be dialled, or else through one of its relays. */
  async reach(info: DialInfo, signal: AbortSignal): Promise<Link> {
    if (info.addresses.length > 0) return this.#links.connect(info, signal);
    return (
      this.#links.find(info.id, 'any') ??
      this.#links.share(`relayed ${info.id} ${info.sequence}`, signal, () => this.#viaRelay(info))
    );
  }

  async #viaRelay({ id, relays }: DialInfo): Promise<Link> {
    let cause: unknown;
    for (const relay of relays) {
      try {
        const { session, transport } = await this.#links.connect(relay, this.#runtime.signal);
        const stream = session.open('relay', { peer: id });
        return await this.#links.initiate(stream, { transport, relay: relay.id }, id);
      } catch (error) {
        if (!hasCode(error, 'unreachable', 'timeout')) throw error;
        cause = error;
      }
    }
    throw new VoileError('unreachable', `None of the relays of ${id} could reach it`, { cause });
  }
}

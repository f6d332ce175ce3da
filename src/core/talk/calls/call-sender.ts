// Sends calls and messages, and finds the receiver again when the way to it has changed.
import { checkString, invalid } from '../../../api/arguments.js';
import { hasCode } from '../../../api/errors.js';
import { parseId, suite, type PeerId } from '../../base/crypto/ids.js';
import { limits } from '../../base/limits.js';
import type { HolderClient } from '../../net/onion/holder-client.js';
import type { OperationContext } from '../../net/onion/operation-context.js';
import type { Destination, Router } from '../../net/onion/router.js';
import { hedge } from '../../base/runtime/hedge.js';
import { Recent } from '../../../common/recent.js';
import type { Runtime } from '../../base/runtime/runtime.js';
import { backoff } from '../../../common/backoff.js';
import type { Response } from '../../base/wire/operations.js';
import { readBlob, type RouteRecordParts } from './route-record.js';
import { parseRoute, type RouteKeys } from './route-text.js';

export type Target = { name: string } & ({ peer: PeerId } | { route: RouteKeys });

export function parseTarget(value: unknown): Target {
  const name = checkString('target', value).trim();
  if (name.startsWith(`${suite}:`) && name.split(':').length === 3) {
    throw invalid(
      'target',
      "a user's ID or a record's key takes no messages. Pass a route from the receiver's routes.create",
    );
  }
  if (name.startsWith(`${suite}:`)) return { name, peer: parseId('peer ID', name) };
  if (name.startsWith('voile:route:')) return { name, route: parseRoute(name) };
  throw invalid('target', `expected a route ("voile:route:…") or a peer ID ("${suite}:…")`);
}

/** A user who knew the way without asking would show that another user of the peer had asked. */
function cacheKey({ name }: Target, { privacy }: OperationContext): string {
  return `${privacy.fresh ? 'fresh' : privacy.isolation} ${name}`;
}

export interface CallSenderParts extends RouteRecordParts {
  router: Router;
  holders: HolderClient;
}

export class CallSender {
  readonly #runtime: Runtime;
  readonly #parts: CallSenderParts;
  readonly #known = new Recent<string, Destination>(limits.messages.knownTargets);

  constructor(runtime: Runtime, parts: CallSenderParts) {
    this.#runtime = runtime;
    this.#parts = parts;
  }

  async send<Name extends 'app_call' | 'app_message'>(
    name: Name,
    target: Target,
    data: Uint8Array,
    context: OperationContext,
  ): Promise<Response<Name>> {
    await this.#parts.router.requireOnline(context);
    const request = { id: this.#runtime.random(16), data };
    let attempts = 0;
    return hedge(limits.messages.attempts, context.signal, async (signal, another) => {
      const retries = attempts++;
      const attempt = { privacy: context.privacy, signal, onStall: another };
      // A receiver that lost a relay needs a moment to publish its new route or dial info.
      if (retries > 0) await this.#runtime.sleep(backoff(retries, limits.operation.retry), signal);
      const known = retries === 0 ? this.#lastKnown(target, context) : undefined;
      const destination = known ?? (await this.#lookUp(target, attempt));
      try {
        return await this.#parts.router.call(destination, name, request, attempt);
      } catch (error) {
        if (hasCode(error, 'unreachable', 'timeout')) another();
        throw error;
      }
    });
  }

  #lastKnown(target: Target, context: OperationContext): Destination | undefined {
    const known = this.#known.get(cacheKey(target, context));
    return known ?? ('route' in target ? { route: target.route.blob } : undefined);
  }

  async #lookUp(target: Target, context: OperationContext): Promise<Destination> {
    const destination =
      'peer' in target
        ? { peer: await this.#parts.holders.locate(target.peer, context) }
        : { route: await readBlob(this.#runtime, this.#parts, target.route, context) };
    this.#known.set(cacheKey(target, context), destination);
    return destination;
  }
}

// The part of `peer.services` that runs where the peer does. `web-services.ts` has the rest.
import { checkFunction, checkList, checkText, invalid } from '../../../api/arguments.js';
import { Scope } from '../../../common/abort.js';
import { utf8 } from '../../base/crypto/bytes.js';
import { deriveKey } from '../../base/crypto/vld0.js';
import { limits } from '../../base/limits.js';
import { parseUserId } from '../../identity/user-id.js';
import {
  formatServiceKey,
  parseAddress,
  parseServiceKey,
  secretsOf,
} from '../../talk/services/address.js';
import type { DuplexServices } from '../../talk/services/duplex.js';
import type { ResumableStream } from '../../talk/services/resumable-stream.js';
import type { OpenServices } from '../../talk/services/services.js';
import type { ReadingSession } from './context.js';

export function duplexServicesOf(
  api: ReadingSession,
  services: OpenServices,
): DuplexServices<ResumableStream> {
  const { method, parts } = api;
  const { primitives } = parts.runtime;
  const seedOf = (name: unknown): Uint8Array => {
    const text = checkText('name', name, limits.services.nameLength);
    if (!text) throw invalid('name', 'it is empty');
    // JSON keeps apart two names that UTF-8 cannot, such as lone surrogates.
    return deriveKey('service key', parts.seed, utf8(JSON.stringify(text)));
  };

  return {
    listen: method(async (name, handler, options) => {
      const named = seedOf(name);
      checkFunction('handler', handler);
      const { privacy, signal } = api.parseOptions(options, 'nothing', 'allow', 'key');
      const seed = options?.key === undefined ? named : parseServiceKey(primitives, options.key);
      const users =
        options?.allow === undefined
          ? undefined
          : checkList('allowed users', options.allow, limits.services.allowedUsers);
      const allow = users && new Set(users.map((user) => parseUserId(user).id));
      const secrets = secretsOf(primitives, seed);
      const life = new Scope(api.signal, signal);
      try {
        const registration = { handler, allow, signal: life.signal };
        const whenStopped = await services.listen(secrets, privacy, registration);
        return {
          address: secrets.address,
          cancel() {
            life.abort();
            return whenStopped();
          },
        };
      } catch (error) {
        life.abort();
        throw error;
      }
    }),
    connect: method((address, options) => {
      const publicKey = parseAddress(address);
      const given = api.parseOptions(options, 'service', 'as');
      const user = options?.as === undefined ? undefined : parseUserId(options.as).id;
      const account = user && parts.users.require(user);
      return services.connect({ ...given, publicKey, account, life: api.signal });
    }),
    export: method((name) => formatServiceKey(primitives, seedOf(name))),
  };
}

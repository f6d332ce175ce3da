// The methods of the peer itself.
import { checkOptions } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import type { Peer } from '../../../api/peer.js';
import { becomeReady, statusOf } from '../readiness.js';
import { checkPassword } from '../settings.js';
import type { ApiSession } from './context.js';

export type Life = Pick<
  Peer,
  'ready' | 'status' | 'detach' | 'attach' | 'allowOneOperator' | 'setPassword' | 'close'
>;

export function lifeOf({ parts, safety, method, parseOptions }: ApiSession): Life {
  const { attachment, store } = parts;
  let closing: Promise<void> | undefined;

  return {
    ready: method((options) => {
      const { privacy, signal } = parseOptions(options, 'nothing');
      return becomeReady(parts, privacy.hops, signal);
    }),
    status: method(async () => {
      const storage = (await store.status?.()) ?? { persistent: false };
      return { ...statusOf(parts, safety.hops), storage };
    }),
    detach: method(() => attachment.detach()),
    attach: method(() => attachment.attach()),
    allowOneOperator: method(() => parts.oneOperator.waive()),
    setPassword: method((password, options) => {
      const { current } = checkOptions('options', options, ['current']);
      const next = password === null ? undefined : checkPassword(password);
      if (!store.setPassword) {
        throw new VoileError(
          'unsupported',
          "A ':memory:' storage keeps nothing, so it has no password. Give createPeer a `storage`",
        );
      }
      return store.setPassword(next, current === undefined ? current : checkPassword(current));
    }),
    close: () => (closing ??= parts.close()),
  };
}

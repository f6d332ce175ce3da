// The public API over a peer's parts. Each group of methods is in `surface/`.
import { checkFunction, checkOptions } from '../api/arguments.js';
import { VoileError } from '../api/errors.js';
import type { Peer } from '../api/peer.js';
import type { Parts } from './assemble.js';
import type { SafetyChoice } from './onion/privacy.js';
import { becomeReady, statusOf } from './readiness.js';
import { checkPassword } from './settings.js';
import { blocksOf } from './surface/blocks.js';
import { subscription, Surface } from './surface/context.js';
import { cryptographyOf } from './surface/cryptography.js';
import { filesOf } from './surface/files.js';
import { messagesOf, routesOf } from './surface/messages.js';
import { recordsOf } from './surface/records.js';
import { tablesOf } from './surface/tables.js';
import { keyValueOf, usersOf } from './surface/users.js';

export function peerOf(parts: Parts, safety: SafetyChoice): Peer {
  const surface = new Surface(parts, safety);
  const { method, context } = surface;
  const { attachment, store, events } = parts;
  let closing: Promise<void> | undefined;

  return {
    ready: method((options) => {
      const { privacy, signal } = context(options, 'nothing');
      return becomeReady(parts, privacy.hops, signal);
    }),
    status: method(() => statusOf(parts, safety.hops)),
    detach: method(() => attachment.detach()),
    attach: method(() => attachment.attach()),
    setPassword: method((password, options) => {
      const { current } = checkOptions('options', options, ['current']);
      const next = password === null ? undefined : checkPassword(password);
      if (!store.setPassword) {
        throw new VoileError(
          'unsupported',
          "A ':memory:' storage keeps nothing, so it has no password",
        );
      }
      return store.setPassword(next, current === undefined ? current : checkPassword(current));
    }),
    close: () => (closing ??= parts.close()),
    blocks: blocksOf(surface),
    files: filesOf(surface),
    users: usersOf(surface),
    kv: keyValueOf(surface),
    records: recordsOf(surface),
    tables: tablesOf(surface),
    crypto: cryptographyOf(surface),
    events: {
      on: method((name, listener) => {
        checkFunction('listener', listener);
        return subscription(events.on(name, listener));
      }),
    },
    routes: routesOf(surface),
    messages: messagesOf(surface),
  };
}

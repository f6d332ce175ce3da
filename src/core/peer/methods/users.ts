// `peer.users`.
import { checkOptions, checkString, copyBytes } from '../../../api/arguments.js';
import type { Users } from '../../../api/key-value.js';
import { toId } from '../../base/crypto/ids.js';
import { treeOf } from '../../storage/records/entry.js';
import { parseUserId } from '../../identity/user-id.js';
import type { DataSession } from './context.js';
import { fromPart } from '../../../common/lazy-load.js';
import { formatPhrase, parsePhrase } from '../../identity/phrase.js';

export function usersOf({ parts, method, parseOptions, operation }: DataSession): Users {
  const { users, logins, republisher, largeValues } = parts;
  return {
    current: method(() => logins.current()),
    create: method(() => logins.create()),
    export: method(async (id) =>
      (await fromPart('phrases', formatPhrase))(users.require(parseUserId(id).id).seed),
    ),
    login: method(async (phrase) => logins.login((await fromPart('phrases', parsePhrase))(phrase))),
    derive: method((id, name, options) => {
      const { with: other } = checkOptions('options', options, ['with']);
      return logins.derive(
        users.require(parseUserId(id).id),
        checkString('name', name),
        other === undefined ? other : parseUserId(other).owner,
      );
    }),
    logout: method((id) => logins.logout(parseUserId(id))),
    list: method(() => users.list()),
    sign: method((id, data) => {
      const { suite, secretKey } = users.require(parseUserId(id).id).signer;
      return toId<'signature'>(suite.sign(secretKey, copyBytes('data', data)), suite.name);
    }),
    pin: method((id, options) => {
      const user = parseUserId(id);
      return operation('Pinning', parseOptions(options, user.owner), (context) =>
        republisher.pin(treeOf(user.owner), user.id, context),
      );
    }),
    unpin: method(async (id) => {
      const record = treeOf(parseUserId(id).owner);
      if (await republisher.unpin(record.id)) await largeValues.republisher.release(record.id);
    }),
    pinned: method(() => republisher.pinned(true)),
  };
}

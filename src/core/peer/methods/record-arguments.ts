// Parses the arguments that `peer.records` and its transactions have in common.
import { checkList, checkOptions, invalid } from '../../../api/arguments.js';
import type { InspectOptions, Signer as GivenSigner, SubkeyReport } from '../../../api/records.js';
import { Signer } from '../../base/crypto/suite.js';
import { parseSuiteText } from '../../base/crypto/suite-texts.js';
import { limits } from '../../base/limits.js';
import { inspect, scopes } from '../../data/records/inspection.js';
import type { OpenRecord, SignerSource } from '../../data/records/open-records.js';
import { checkSubkey } from '../../data/records/subkeys.js';
import { parseUserId } from '../../identity/user-id.js';
import { subkeyCountOf } from '../../base/wire/records.js';
import type { ParsedOptions, DataSession } from './context.js';

export function parseSigner(
  { runtime, users }: DataSession['parts'],
  given: GivenSigner | undefined,
): SignerSource | undefined {
  if (given === undefined) return undefined;
  if (typeof given === 'string') {
    const { id } = parseUserId(given);
    return () => users.require(id).signer;
  }
  const { publicKey, secretKey } = checkOptions('key pair', given, ['publicKey', 'secretKey']);
  const [suite, secret] = parseSuiteText(runtime.suites, 'secret key', secretKey, 'secretKey');
  const signer = new Signer(suite, secret);
  if (signer.id === publicKey) return () => signer;
  throw invalid('key pair', 'its public key does not belong to its secret key');
}

/** The subkeys in a list of ranges, in ascending order. The default is all of them. */
export function parseRanges(
  open: OpenRecord,
  ranges: unknown = [[0, subkeyCountOf(open.record.descriptor.schema) - 1]],
): Set<number> {
  const subkeys = new Set<number>();
  for (const range of checkList('ranges of subkeys', ranges, limits.subkeys.ranges)) {
    if (!Array.isArray(range) || range.length !== 2) {
      throw invalid('range', 'expected [first, last], as in subkeys: [[0, 3]]');
    }
    const [first, last] = [checkSubkey(open, range[0]), checkSubkey(open, range[1])];
    if (first > last) throw invalid('range', 'its first subkey comes after its last');
    for (let subkey = first; subkey <= last; subkey++) subkeys.add(subkey);
  }
  return new Set([...subkeys].sort((left, right) => left - right));
}

export function inspectIn(
  { parts, operation }: DataSession,
  open: OpenRecord,
  given: ParsedOptions,
  { subkeys: ranges, scope = 'local' }: InspectOptions = {},
): Promise<SubkeyReport[]> {
  if (!scopes.includes(scope)) throw invalid('scope', `expected one of ${scopes.join(', ')}`);
  const wanted = parseRanges(open, ranges);
  return operation('Inspecting', given, (context) =>
    inspect(parts.runtime, parts.recordParts, open.record, wanted, scope, context),
  );
}

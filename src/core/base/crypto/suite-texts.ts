// Reads the names of suites, and the keys and signatures that start with one, as programs pass them in.
import { base64urlnopad } from '@scure/base';
import { checkString, invalid } from '../../../api/arguments.js';
import { VoileError } from '../../../api/errors.js';
import { unlessRefused } from '../../../common/unless-refused.js';
import type { Length, Suite, Suites } from './suite.js';

/** The suite that a program asked for. */
export function parseSuiteName(suites: Suites, value: unknown = suites.vld0.name): Suite {
  const suite = suiteNamed(suites, checkString('suite', value));
  if (suite) return suite;
  throw new VoileError('unsupported', `That suite is not one of ${namesOf(suites)}`);
}

/**
 * Reads a program's text: a suite's name, and a part for each of `kinds`, of which all but the
 * first may be missing. The text may be secret, so is not quoted.
 */
export function parseSuiteText(
  suites: Suites,
  what: string,
  value: unknown,
  ...kinds: Length[]
): [Suite, Uint8Array, Uint8Array?] {
  const [name, ...parts] = checkString(what, value).split(':');
  const suite = suiteNamed(suites, name);
  if (!suite || parts.length === 0) {
    throw invalid(what, `it must start with the name of a suite (${namesOf(suites)}) and a colon`);
  }
  if (parts.length > kinds.length) throw invalid(what, 'it has too many parts');
  const [first, second] = parts.map((part, index) => {
    const bytes = unlessRefused(() => base64urlnopad.decode(part));
    const length = suite.lengths[kinds[index]!];
    if (bytes?.length === length) return bytes;
    throw invalid(what, `part ${index + 1} is not ${length} bytes in base64url`);
  });
  return [suite, first!, second];
}

function suiteNamed({ all }: Suites, name: string | undefined): Suite | undefined {
  return all.find((known) => known.name === name);
}

function namesOf({ all }: Suites): string {
  return all.map(({ name }) => name).join(', ');
}

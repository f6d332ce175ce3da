// `voile check`.
import { findingsOn } from '../check/check.js';
import { parseTarget } from '../check/target.js';
import { printable } from '../display.js';
import { printJson } from './terminal.js';

export async function check(
  url: string,
  { networkKey, json }: { networkKey?: string; json?: boolean },
): Promise<void> {
  let failures = 0;
  for await (const finding of findingsOn(parseTarget(url), networkKey)) {
    const { outcome, subject, detail } = finding;
    if (outcome === 'failed') failures++;
    if (json) printJson(finding);
    else console.log(`${outcome.padEnd(8)}${subject.padEnd(13)}${printable(detail)}`);
  }
  if (failures > 0) throw new Error(`${failures} of the checks failed`);
}

// "Did you mean", for names of options, settings, flags and commands.

/** What to append to an error: the known name that `given` is a slip for, or `''` if none is close. */
export function didYouMean(given: string, known: readonly string[]): string {
  const [meant] = known
    .map((name) => ({ name, cost: costOfSlip(given.slice(0, 64), name) }))
    .filter(({ cost }) => cost < Infinity)
    .sort((left, right) => left.cost - right.cost);
  return meant ? `. Did you mean "${meant.name}"?` : '';
}

/** Lower is closer. `Infinity` means that the two are unrelated. */
function costOfSlip(given: string, name: string): number {
  const [givenWords, words] = [wordsOf(given), wordsOf(name)];
  const [typed, wanted] = [givenWords.join(''), words.join('')];
  const edits = distance(typed, wanted);
  // Any short word is two edits from many others.
  const length = Math.max(typed.length, wanted.length);
  if (edits <= (length < 3 ? 0 : length < 9 ? 1 : 2)) return edits;
  const isPart = (part: string, whole: string[]): boolean =>
    part.length > 3 && whole.includes(part);
  return isPart(typed, words) || isPart(wanted, givenWords) ? 3 : Infinity;
}

/** The number of letters that were added, left out, replaced, or swapped with the next. */
function distance(left: string, right: string): number {
  const rows: number[][] = [];
  for (let down = 0; down <= left.length; down++) {
    const row: number[] = (rows[down] = [down]);
    for (let across = 1; across <= right.length; across++) {
      const before = (up: number, back: number): number =>
        rows[down - up]?.[across - back] ?? Infinity;
      const isSame = left[down - 1] === right[across - 1];
      const isSwap = left[down - 1] === right[across - 2] && left[down - 2] === right[across - 1];
      const edited = Math.min(before(1, 0), before(0, 1), before(1, 1));
      row[across] = Math.min(
        edited + 1,
        isSame ? before(1, 1) : isSwap ? before(2, 2) + 1 : Infinity,
      );
    }
  }
  return rows[left.length]![right.length]!;
}

/** Splits `networkKey`, `network-key` and `NETWORK_KEY` alike. */
function wordsOf(name: string): string[] {
  return name.split(/[-_]|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
}

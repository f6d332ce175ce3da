// Splits text into words, the same way on every device, since keywords must meet on the network.
// That rules out `Intl.Segmenter`, whose dictionaries differ. Scripts without spaces give pairs of
// letters instead.
import { limits } from '../limits.js';
import type { PostRow } from '../schema.js';

const unspaced = [
  'Han',
  'Hiragana',
  'Katakana',
  'Hangul',
  'Thai',
  'Lao',
  'Khmer',
  'Myanmar',
  'Tibetan',
]
  .map((script) => `\\p{Script_Extensions=${script}}`)
  .join('');
const runs = new RegExp(`([${unspaced}]+)|[^${unspaced}]+`, 'gu');
/** Accents, and the vowel signs that Hebrew and Arabic mostly leave out. */
const optionalMarks = /[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\ufe00-\ufe0f]/g;
const longestWord = 32;

/** With `singles`, each letter of a script without spaces is a word too. */
export function wordsOf(text: string, singles = false): string[] {
  const plain = text
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replaceAll('ς', 'σ')
    .replace(optionalMarks, '')
    .normalize('NFC');
  return (plain.match(/[\p{L}\p{N}\p{M}]+/gu) ?? []).flatMap((word) =>
    [...word.matchAll(runs)].flatMap(([run, isUnspaced]) => {
      const letters = Array.from(run);
      if (!isUnspaced || letters.length === 1) return letters.slice(0, longestWord).join('');
      const pairs = letters.slice(1).map((letter, at) => letters[at] + letter);
      return singles ? [...pairs, ...letters] : pairs;
    }),
  );
}

/** The words under which a text is listed: its #tags, and then its longest. */
export function keywordsOf(text: string, most: number = limits.search.keywords): string[] {
  const tags = wordsOf((text.match(/#\S+/g) ?? []).join(' '));
  const others = wordsOf(text.replace(/\b(https?|voile):\S+/g, '')).sort(
    (left, right) => right.length - left.length,
  );
  return [...new Set([...tags, ...others])].slice(0, most);
}

export function textOfPost({
  text,
  attachments = [],
}: Pick<PostRow, 'text' | 'attachments'>): string {
  return [text, ...attachments.map(({ name }) => name)].join('\n');
}

export function hasAllWords(text: string, query: string): boolean {
  const words = wordsOf(text, true);
  return wordsOf(query).every((wanted) => words.some((word) => word.startsWith(wanted)));
}

/** The words of a name, in lower case: `billingAddress2` and `Billing Address` both start with `billing`, `address`. */
export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\p{M}]+|\p{N}+/gu) ?? [];
}

export function lastWord(name: string): string {
  return wordsOf(name).at(-1) ?? '';
}

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

/** English, and only as good as comparing a table's name with a column's needs. */
export function singular(word: string): string {
  if (word === 'people') return 'person';
  if (/(ss|us|is)$/.test(word)) return word;
  return word.replace(/(?<=ss|tus|x|ch|sh)es$|s$/, '').replace(/(?<=..)ie$/, 'y');
}

const CATEGORIES = wordSet(`status state type kind category tier level priority severity channel method mode currency
  stage phase class size plan role segment grade unit direction flag result outcome`);

/** Whether the name says that the column picks from a fixed list. */
export function namesCategory(name: string): boolean {
  const words = wordsOf(name).filter((word) => word !== 'code');
  return CATEGORIES.has(words.at(-1) ?? '') || (words.length > 1 && /^(is|has)$/.test(words[0] ?? ''));
}

export function namesId(name: string): boolean {
  return /^(id|uuid|guid)$/.test(lastWord(name));
}

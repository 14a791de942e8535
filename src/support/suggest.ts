/** Builds "Did you mean …?" hints for a mistyped name. */

const MAX_LISTED_CHOICES = 24;
const MAX_EDITS = 3;

/** "Did you mean …?" for the closest candidate, or undefined when none is close. */
export function didYouMean(given: string, candidates: Iterable<string>): string | undefined {
  const match = findClosestName(given, candidates);
  return match === undefined ? undefined : `Did you mean "${match}"?`;
}

/** A "Did you mean …?" hint if a candidate is close, and otherwise a list of the candidates. */
export function suggestOrList(given: string, candidates: Iterable<string>): string {
  const choices = [...candidates];
  const shown = choices.length > MAX_LISTED_CHOICES ? [...choices.slice(0, MAX_LISTED_CHOICES), '…'] : choices;
  return didYouMean(given, choices) ?? (shown.length > 0 ? `Choose from: ${shown.join(', ')}.` : 'None is defined.');
}

/** The most similar candidate, ignoring case. It may differ by about one edit for every three characters. */
export function findClosestName(given: string, candidates: Iterable<string>): string | undefined {
  const wanted = given.toLowerCase();
  let best: string | undefined;
  const allowedEdits = Math.min(MAX_EDITS, Math.max(1, Math.floor(wanted.length / 3)));
  let bestDistance = allowedEdits + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - wanted.length) >= bestDistance) continue;
    const distance = editDistance(wanted, candidate.toLowerCase());
    if (distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

/** The Damerau-Levenshtein distance: insertions, deletions, replacements and swaps of two adjacent characters. */
function editDistance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swapped = isSwap ? (twoBack[j - 2] ?? Infinity) + 1 : Infinity;
      const deleted = (previous[j] ?? 0) + 1;
      const inserted = (row[j - 1] ?? 0) + 1;
      row.push(Math.min(replaced, swapped, deleted, inserted));
    }
    twoBack = previous;
    previous = row;
  }
  return previous[b.length] ?? 0;
}

/** "Did you mean …?" for the closest candidate, or undefined when none is close. */
export function didYouMean(given: string, candidates: Iterable<string>): string | undefined {
  const match = closest(given, candidates);
  return match === undefined ? undefined : `Did you mean "${match}"?`;
}

/** A "did you mean", or else the choices themselves. */
export function suggestOrList(given: string, candidates: Iterable<string>): string {
  const choices = [...candidates];
  const shown = choices.length > 24 ? [...choices.slice(0, 24), '…'] : choices;
  return didYouMean(given, choices) ?? (shown.length > 0 ? `Choose from: ${shown.join(', ')}.` : 'None is defined.');
}

export function closest(given: string, candidates: Iterable<string>): string | undefined {
  const wanted = given.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.max(1, Math.floor(wanted.length / 3))) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - wanted.length) >= bestDistance) continue;
    const distance = editDistance(wanted, candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** Edits between two words, where swapping two neighbours counts as one. */
function editDistance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? (twoBack[j - 2] ?? Infinity) + 1 : Infinity;
      row.push(Math.min(replaced, swapped, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length] ?? 0;
}

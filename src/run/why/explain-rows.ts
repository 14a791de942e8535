/** Finds what the failing rows of a check share: it looks for candidate terms, counts them and their pairs, and chooses. */

import type { Why } from '../../results/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { type CandidateColumns, fetchCandidates } from './candidates.js';
import { chooseCondition, evidenceFor, MIN_FAILURES } from './choose-condition.js';
import { type ConditionCounts, countConditions } from './count-conditions.js';
import type { FailingRows } from './failing-rows.js';
import type { SearchQueries } from './search-queries.js';
import { isPlainText, isTime, joinTerms, type Term, type TermColumn } from './terms.js';

/** The number of pairs grows with the square of this. */
const MAX_PAIRED_VALUES = 12;
/** Each is a column of a result, and Postgres allows 1,664. */
const MAX_COUNTED_VALUES = 1000;
/** How many columns of text are tried as dates. Each lengthens the first query. */
const MAX_TEXT_TIMES = 50;

export async function explainRows(
  failing: FailingRows,
  dialect: Dialect,
  search: SearchQueries,
): Promise<Why | undefined> {
  const { independentFailures } = failing;
  if (independentFailures !== undefined && independentFailures < MIN_FAILURES) return undefined;
  const columns = chooseColumns(await search.listColumns(failing.relation, failing.all), failing.checked);
  if (columns.values.length === 0 && columns.times.length === 0) return undefined;

  const { values, times } = await fetchCandidates(failing, columns, dialect, search.query);
  const commonest = values.toSorted((a, b) => b.share - a.share);
  const counted = new Set(commonest.slice(0, MAX_COUNTED_VALUES));
  // Which values are the best to pair is known only once they are counted, so the commonest stand in for them.
  const likeliest = commonest.slice(0, MAX_PAIRED_VALUES);
  const guessed = likeliest.map(({ term }) => term);
  const singles = [
    ...values.filter((value) => counted.has(value)).map(({ term }) => term),
    ...likeliest.flatMap(({ exact }) => exact ?? []),
    ...times,
  ];
  if (singles.length === 0) return undefined;
  const count = async (paired: readonly Term[]): Promise<ConditionCounts> => {
    const pairs = listPairs(singles.filter((term) => term.kind !== 'value' || paired.includes(term)));
    const conditions = [...singles.map((term) => [term]), ...pairs];
    return dropNeedlessExactTerms(await countConditions(failing, conditions, search.query));
  };

  const size = { columns: columns.values.length + columns.times.filter(isTime).length, independentFailures };
  let counts = await count(guessed);
  const strongest = listStrongestValues(counts, size.columns);
  if (search.hasQueryLeft() && strongest.some((term) => !guessed.includes(term))) {
    counts = await count(strongest);
  }
  const best = chooseCondition(counts, size);
  return (
    best && {
      condition: joinTerms(best.terms.map(({ sql }) => sql)),
      failures: best.failures,
      rows: best.rows,
      total_failures: counts.total.failures,
      total_rows: counts.total.rows,
    }
  );
}

/** A checked column explains nothing, except that one of several can still tell when the failures began. */
function chooseColumns(columns: readonly TermColumn[], checked: readonly string[]): CandidateColumns {
  const values = columns.filter(({ name }) => !checked.includes(name.toLowerCase()));
  const checksSeveral = columns.length - values.length > 1;
  const timed = checksSeveral ? columns : values;
  return { values, times: [...timed.filter(isTime), ...timed.filter(isPlainText).slice(0, MAX_TEXT_TIMES)] };
}

/** An exact term is harder to read, so it stays only if it selects fewer rows than the column's collation does. */
function dropNeedlessExactTerms({ total, conditions }: ConditionCounts): ConditionCounts {
  const rowsOf = (term: Term): number | undefined =>
    conditions.find(({ terms }) => terms.length === 1 && terms[0] === term)?.rows;
  const isNeeded = (term: Term): boolean => !term.collated || rowsOf(term) !== rowsOf(term.collated);
  return { total, conditions: conditions.filter(({ terms }) => terms.every(isNeeded)) };
}

/** Terms on two columns, or the start and the end of a period. */
function listPairs(terms: readonly Term[]): Term[][] {
  return terms.flatMap((first, at) =>
    terms
      .slice(at + 1)
      .filter((second) =>
        first.column === second.column
          ? first.kind === 'start' && second.kind === 'end'
          : first.kind === 'value' && second.kind !== 'end',
      )
      .map((second) => [first, second]),
  );
}

/** The values with the most evidence, of those that have more than chance would give one of so many columns. */
function listStrongestValues({ conditions, total }: ConditionCounts, columns: number): Term[] {
  return conditions
    .filter(({ terms }) => terms.length === 1 && terms[0]?.kind === 'value')
    .map((condition) => ({ terms: condition.terms, evidence: evidenceFor(condition, total) }))
    .filter(({ evidence }) => evidence > Math.log(columns))
    .sort((a, b) => b.evidence - a.evidence)
    .slice(0, MAX_PAIRED_VALUES)
    .flatMap(({ terms }) => terms);
}

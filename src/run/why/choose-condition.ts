/**
 * Decides which condition explains the failing rows, if any does. The evidence for one is the log-likelihood ratio of
 * two failure rates, inside and outside it, against one rate for all rows. Its cost is the logarithm of the number of
 * conditions like it, which corrects for having searched them all.
 */
import { sum } from '../../support/index.js';
import type { ConditionCounts, CountedCondition, RowCounts } from './count-conditions.js';
import type { Term } from './terms.js';

/** The fewest independent failures that a condition must cover. */
export const MIN_FAILURES = 5;
/** By Chernoff's bound, chance exceeds the cost by this much less than once in 100 times. */
const MIN_EVIDENCE = Math.log(100);
const MIN_COVERAGE = 0.25;
/** How much larger a condition's share of the failing rows must be than its share of the others. */
const MIN_SHARE_GAP = 0.2;
const MIN_RATE_RATIO = 2;
/** A second term must cut the rows to this share, and those that it cuts must fail this many times less often. */
const MAX_KEPT_ROWS = 0.85;
const MIN_PAIR_RATE_RATIO = 3;
/** How many starts a time column is taken to offer. */
const STARTS = { days: 300, hours: 300 * 24 };

interface SearchSize {
  readonly columns: number;
  /** How many of the failures are independent: the rows that repeat one key count once. Absent if all are. */
  readonly independentFailures?: number;
}

/** Of equally good conditions, the first wins. */
export function chooseCondition(counts: ConditionCounts, search: SearchSize): CountedCondition | undefined {
  const { total, conditions } = counts;
  const weight = Math.min(1, (search.independentFailures ?? total.failures) / total.failures);
  const singles = new Map(conditions.flatMap((each) => (each.terms.length === 1 ? [[each.terms[0], each]] : [])));
  const costOf = (term: Term): number => {
    if (term.kind !== 'value') return Math.log(search.columns * (term.isHour ? STARTS.hours : STARTS.days));
    // A column has at most 1 / share values of this share.
    return Math.log((search.columns * total.rows) / (singles.get(term)?.rows ?? 1));
  };
  const scoreOf = (condition: CountedCondition): number =>
    weight * evidenceFor(condition, total) - sum(condition.terms.map(costOf));

  /** Whether `term` singles out the failures among the rows of the pair's other term. */
  const sharpens = (pair: CountedCondition, term: Term): boolean => {
    const other = pair.terms.find((each) => each !== term);
    const wider = singles.get(other);
    if (!wider) return false;
    const cut = without(wider, pair);
    return (
      pair.rows <= MAX_KEPT_ROWS * wider.rows &&
      rateOf(pair) >= MIN_PAIR_RATE_RATIO * rateOf(cut) &&
      weight * evidenceFor(pair, wider) - costOf(term) >= MIN_EVIDENCE
    );
  };
  const [best] = conditions
    .filter((each) => each.terms[0]?.kind !== 'end' && weight * each.failures >= MIN_FAILURES && standsOut(each, total))
    .filter((each) => each.terms.length === 1 || each.terms.every((term) => sharpens(each, term)))
    .map((condition) => ({ condition, score: scoreOf(condition) - (condition.terms.length - 1) * MIN_EVIDENCE }))
    .sort((a, b) => b.score - a.score);
  return best && best.score >= MIN_EVIDENCE ? best.condition : undefined;
}

/** Whether the difference is large enough to be of use. On a large table, even a slight one is significant. */
function standsOut(inside: RowCounts, total: RowCounts): boolean {
  const coverage = inside.failures / total.failures;
  const shareOfPassing = (inside.rows - inside.failures) / (total.rows - total.failures);
  return (
    inside.failures <= inside.rows &&
    coverage >= MIN_COVERAGE &&
    coverage - shareOfPassing >= MIN_SHARE_GAP &&
    rateOf(inside) >= MIN_RATE_RATIO * rateOf(without(total, inside))
  );
}

/** The log-likelihood ratio. It is 0 unless the rows inside fail more often than the others. */
export function evidenceFor(inside: RowCounts, total: RowCounts): number {
  if (rateOf(inside) <= rateOf(total)) return 0;
  return logLikelihood(inside) + logLikelihood(without(total, inside)) - logLikelihood(total);
}

function logLikelihood({ failures, rows }: RowCounts): number {
  return sum([failures, rows - failures].map((count) => (count > 0 ? count * Math.log(count / rows) : 0)));
}

function rateOf({ failures, rows }: RowCounts): number {
  return rows > 0 ? failures / rows : 0;
}

function without(whole: RowCounts, part: RowCounts): RowCounts {
  return { failures: whole.failures - part.failures, rows: whole.rows - part.rows };
}

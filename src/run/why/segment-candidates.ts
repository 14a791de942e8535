/**
 * The first query for an anomaly. It splits the change among the values of each column, and proposes the segments that
 * have far more of the change than of the rows.
 */
import { ALWAYS, positions, select, subquery } from '../../compile/index.js';
import { groupBy, sum } from '../../support/index.js';
import type { Dialect, RunQuery } from '../../warehouse/index.js';
import { strengthOf } from './choose-segment.js';
import { type AnomalyScope, isAdditive, type Segment } from './measure-segments.js';
import { type TermColumn, timeTerms, valueTerms } from './terms.js';
import { COPY, type KeyRow, keyColumns, pickByCopy, readKeys, valueKeySql, withCopies } from './unpivot.js';

const VALUES_PER_COLUMN = 8;
const MIN_VALUE_SHARE = 0.08;
/** Below what `chooseSegment` asks, since this is an estimate. */
const MIN_ESTIMATED_SHARE = 0.3;
/** A column counts as new in every bucket if more than this share of its usual rows have a value of just one bucket. */
const MAX_TURNOVER = 0.9;
const MAX_SEGMENTS = 10;
const MAX_PAIRED = 5;

export interface SegmentSearch {
  readonly columns: readonly TermColumn[];
  /** The time column and the judged day, if the change may have begun at some hour of it. */
  readonly day?: { readonly column: TermColumn; readonly date: string };
  /** The measure's usual value. */
  readonly usual: number;
  readonly allowsPairs: boolean;
}

interface Candidate extends Segment {
  readonly column: TermColumn;
  readonly strength: number;
}

export async function fetchSegments(scope: AnomalyScope, search: SegmentSearch, query: RunQuery): Promise<Segment[]> {
  const { dialect } = scope;
  const { columns, day } = search;
  const byCopy = groupBy(readKeys(await query(sharesSql(scope, search))), ({ copy }) => copy);
  const ofValues = columns.flatMap((column, copy) => listValueSegments(column, byCopy.get(copy) ?? [], dialect));
  const ofHours = day ? listHourSegments(day, byCopy.get(columns.length) ?? [], dialect) : [];
  const strongest = (candidates: readonly Candidate[], count: number): Candidate[] =>
    candidates
      .filter(({ strength }) => strength > 0)
      .sort((a, b) => b.strength - a.strength)
      .slice(0, count);
  const singles = strongest([...ofValues, ...strongest(ofHours, 1)], MAX_SEGMENTS);
  // One segment of each column, so that the lists of one column's values leave room for the other columns.
  const ofEachColumn = singles.filter((each) => each === singles.find(({ column }) => column === each.column));
  const paired = search.allowsPairs ? ofEachColumn.slice(0, MAX_PAIRED) : [];
  const pairs = paired.flatMap((first, at) =>
    paired.slice(at + 1).map((second) => ({
      terms: [...first.terms, ...second.terms],
      inEachBucket: [first, second].flatMap(({ terms, inEachBucket }) => inEachBucket ?? terms).join(' and '),
    })),
  );
  return [...singles, ...pairs];
}

/** The value with most of the change, the two with most, and so on. */
function listValueSegments(column: TermColumn, rows: readonly KeyRow[], dialect: Dialect): Candidate[] {
  return rows.flatMap((_, last) => {
    const members = rows.slice(0, last + 1);
    const values = members.map(({ value }) => value).sort();
    return valueTerms(column, values, dialect).map(({ sql }) => ({
      terms: [sql],
      column,
      strength: estimateStrength(members),
    }));
  });
}

/** The rest of the day from each hour. */
function listHourSegments(
  { column, date }: NonNullable<SegmentSearch['day']>,
  rows: readonly KeyRow[],
  dialect: Dialect,
): Candidate[] {
  return rows.flatMap(({ value }) => {
    const hour = value ?? '';
    const start = timeTerms(column, 'start', `${date} ${hour}`, dialect).find(({ isHour }) => isHour);
    const strength = estimateStrength(rows.filter((row) => (row.value ?? '') >= hour));
    const inEachBucket = `${hourOfDaySql(column, dialect)} >= ${dialect.text(hour)}`;
    return start ? [{ terms: [start.sql], inEachBucket, column, strength }] : [];
  });
}

function estimateStrength(rows: readonly KeyRow[]): number {
  const ofChange = sum(rows.map(({ numbers }) => numbers[0] ?? 0));
  const size = sum(rows.map(({ numbers }) => numbers[1] ?? 0));
  const share = Math.min(1, (ofChange - size) / (1 - size));
  return size < 1 && share >= MIN_ESTIMATED_SHARE ? strengthOf(share, size) : 0;
}

function hourOfDaySql({ name }: TermColumn, dialect: Dialect): string {
  return `substr(${dialect.toText(dialect.toTimestamp(dialect.quote(name)))}, 12, 2)`;
}

/** Each value's share of the change and of the rows. A measure that does not add up is weighted by rows, as a mean is. */
function sharesSql({ compared, buckets, usualBuckets, measure, dialect }: AnomalyScope, search: SegmentSearch): string {
  const { toFloat, functions } = dialect;
  const keys = search.columns.map((column) => valueKeySql(column, dialect));
  if (search.day) keys.push(functions.exactKey(hourOfDaySql(search.day.column, dialect)));
  const measured = select({
    columns: [
      `${COPY} as dq_copy`,
      `${pickByCopy(keys)} as dq_value`,
      `${buckets.number} as dq_bucket`,
      `${toFloat(`(${measure.sql})`)} as dq_measure`,
      `${toFloat('count(*)')} as dq_count`,
    ],
    from: withCopies(compared.from, keys.length),
    where: compared.where,
    groupBy: positions(3),
  });
  const part = isAdditive(measure)
    ? 'dq_measure'
    : `(dq_measure - (${search.usual})) * dq_count / sum(dq_count) over (partition by dq_copy, dq_bucket)`;
  const parts = select({ columns: ['dq_measured.*', `${part} as dq_part`], from: subquery(measured, 'dq_measured') });
  const changes = select({
    columns: [
      'dq_copy',
      'dq_value',
      `sum(case when dq_bucket = 0 then dq_part else -dq_part / ${usualBuckets} end) as dq_change`,
      'sum(dq_count) as dq_rows',
      'sum(case when dq_bucket > 0 then dq_count else 0 end) as dq_usual_rows',
      'count(*) as dq_buckets',
    ],
    from: subquery(parts, 'dq_parts'),
    groupBy: positions(2),
  });
  const totalOf = (sql: string): string => `sum(${sql}) over (partition by dq_copy)`;
  const shareOf = (sql: string, whole = sql): string => `${sql} / nullif(${totalOf(whole)}, 0)`;
  const inOneBucket = totalOf('case when dq_buckets = 1 then dq_usual_rows else 0 end');
  const shares = select({
    columns: [
      'dq_copy',
      'dq_value',
      `${shareOf('dq_change')} as dq_share`,
      `${shareOf('dq_rows')} as dq_size`,
      `${shareOf(inOneBucket, 'dq_usual_rows')} as dq_turnover`,
    ],
    from: subquery(changes, 'dq_changes'),
  });
  const isHour = `dq_copy = ${search.columns.length}`;
  // A value that is new in every bucket has no usual count or sum to differ from. Its mean can still be compared.
  const isComparable = isAdditive(measure) ? `dq_turnover <= ${MAX_TURNOVER}` : ALWAYS;
  const ranked = select({
    columns: [
      'dq_shares.*',
      'row_number() over (partition by dq_copy order by dq_share - dq_size desc, dq_value) as dq_rank',
    ],
    from: subquery(shares, 'dq_shares'),
    where: `${isHour} or (dq_share >= ${MIN_VALUE_SHARE} and ${isComparable})`,
  });
  return select({
    columns: [...keyColumns(dialect), 'dq_share', 'dq_size'],
    from: subquery(ranked, 'dq_ranked'),
    where: `${isHour} or dq_rank <= ${VALUES_PER_COLUMN}`,
    orderBy: ['dq_copy', 'dq_rank'],
  });
}

/**
 * The first query for a check of rows. It finds the terms worth testing: the values that many failing rows have, and
 * for each time column the hours between which the failures are densest.
 */
import { allOf, anyOf, select, subquery } from '../../compile/index.js';
import { groupBy } from '../../support/index.js';
import type { Dialect, RunQuery } from '../../warehouse/index.js';
import type { FailingRows } from './failing-rows.js';
import { exactTerm, isTime, type Term, type TermColumn, timeTerms, valueTerms } from './terms.js';
import {
  COPY,
  type KeyRow,
  keyColumns,
  pickByCopy,
  readKeys,
  startsWithDaySql,
  timeKeySql,
  valueKeySql,
  withCopies,
} from './unpivot.js';

const VALUES_PER_COLUMN = 4;
/** Below the share that a cause needs, since a collation may take several spellings for one value. */
const MIN_VALUE_SHARE = 0.1;
const MAX_TIME_COLUMNS = 3;

export interface CandidateColumns {
  readonly values: readonly TermColumn[];
  /** The dates and timestamps, and after them the columns of text that may hold dates. */
  readonly times: readonly TermColumn[];
}

interface Candidates {
  /** In the order of the table's columns, each with its share of the failing rows. */
  readonly values: readonly { readonly term: Term; readonly exact?: Term; readonly share: number }[];
  readonly times: readonly Term[];
}

export async function fetchCandidates(
  failing: FailingRows,
  columns: CandidateColumns,
  dialect: Dialect,
  query: RunQuery,
): Promise<Candidates> {
  const rows = readKeys(await query(candidatesSql(failing, columns, dialect)));
  const values = rows.flatMap(({ copy, value, numbers: [share = 0] }) => {
    const column = columns.values[copy - columns.times.length];
    if (!column) return [];
    return valueTerms(column, [value], dialect).map((term) => ({
      term,
      exact: exactTerm(term, column, value, dialect),
      share,
    }));
  });
  const hoursByColumn = groupBy(rows, ({ copy }) => copy);
  const times = columns.times
    .map((column, copy) => readPeriod(column, hoursByColumn.get(copy) ?? [], dialect))
    .filter(({ terms }) => terms.length > 0)
    .sort((a, b) => b.excess - a.excess)
    .slice(0, MAX_TIME_COLUMNS)
    .flatMap(({ terms }) => terms);
  return { values, times };
}

/** The terms that may bound a column's period of failures, and by how much that period exceeds its share of them. */
function readPeriod(column: TermColumn, rows: readonly KeyRow[], dialect: Dialect): { terms: Term[]; excess: number } {
  const hours = rows.map(({ value, numbers: [, before = 0, after = 0] }) => ({ hour: value ?? '', before, after }));
  const [lowest] = hours.toSorted((a, b) => a.before - b.before);
  const [highest] = hours.toSorted((a, b) => b.after - a.after);
  if (!lowest || !highest) return { terms: [], excess: 0 };
  const terms = [
    ...[lowest, hours[0]].flatMap((start) => timeTerms(column, 'start', start?.hour ?? '', dialect)),
    ...[highest, hours.at(-1)].flatMap((end) => timeTerms(column, 'end', end?.hour ?? '', dialect)),
  ];
  return { terms: [...new Map(terms.map((term) => [term.sql, term])).values()], excess: highest.after - lowest.before };
}

/**
 * A period is found by a cumulative sum: the share of the failures up to each hour, less the share of all rows. It is
 * lowest before the period and highest after it. The hours of the first and the last failure are returned too.
 */
function candidatesSql(failing: FailingRows, columns: CandidateColumns, dialect: Dialect): string {
  const isTimeCopy = `dq_copy < ${columns.times.length}`;
  const counted = select({
    columns: ['dq_copy', 'dq_value', 'sum(dq_fails) as dq_failures', 'sum(1 - dq_fails) as dq_rows'],
    from: subquery(cellsSql(failing, columns, dialect), 'dq_cells'),
    where: `dq_value is not null or not (${isTimeCopy})`,
    groupBy: ['dq_copy', 'dq_value'],
  });
  const running = (name: string): string =>
    `sum(${name}) over (partition by dq_copy order by dq_value rows between unbounded preceding and current row)`;
  const shareOf = (sql: string, name: string): string =>
    `${dialect.toFloat(sql)} / nullif(${dialect.toFloat(`sum(${name}) over (partition by dq_copy)`)}, 0)`;
  const excess = (failures: string, rows: string): string =>
    `${shareOf(failures, 'dq_failures')} - ${shareOf(rows, 'dq_rows')}`;
  const summed = select({
    columns: [
      'dq_copy',
      'dq_value',
      `${shareOf('dq_failures', 'dq_failures')} as dq_share`,
      `${excess(`(${running('dq_failures')} - dq_failures)`, `(${running('dq_rows')} - dq_rows)`)} as dq_before`,
      `${excess(running('dq_failures'), running('dq_rows'))} as dq_after`,
    ],
    from: subquery(counted, 'dq_values'),
  });
  const rank = (order: string): string => `row_number() over (partition by dq_copy order by ${order})`;
  const ranked = select({
    columns: [
      'dq_summed.*',
      `${rank('dq_share desc, dq_value')} as dq_by_share`,
      `${rank('dq_before, dq_value')} as dq_by_before`,
      `${rank('dq_after desc, dq_value')} as dq_by_after`,
      `${rank('dq_value')} as dq_by_value`,
      'count(*) over (partition by dq_copy) as dq_count',
    ],
    from: subquery(summed, 'dq_summed'),
    where: `dq_share >= ${MIN_VALUE_SHARE} or (${isTimeCopy} and dq_share > 0)`,
  });
  const boundsPeriod = 'dq_by_before = 1 or dq_by_after = 1 or dq_by_value = 1 or dq_by_value = dq_count';
  return select({
    columns: [...keyColumns(dialect), 'dq_share', 'dq_before', 'dq_after'],
    from: subquery(ranked, 'dq_ranked'),
    where: `case when ${isTimeCopy} then ${boundsPeriod} else dq_by_share <= ${VALUES_PER_COLUMN} end`,
    orderBy: ['dq_copy', `case when ${isTimeCopy} then dq_by_value else dq_by_share end`],
  });
}

/** A row for each time and each value of a failing row, and one for each time of every row. The times come first. */
function cellsSql(failing: FailingRows, { values, times }: CandidateColumns, dialect: Dialect): string {
  const cellsOf = (keys: readonly string[], selectRows: FailingRows['select'], fails: number, first = 0): string[] => {
    if (keys.length === 0) return [];
    const rows = selectRows(keys.map((sql, at) => `${sql} as dq_why_${at}`));
    const columns = [
      `${COPY} + ${first} as dq_copy`,
      `${pickByCopy(keys.map((_, at) => `dq_why_${at}`))} as dq_value`,
      `${fails} as dq_fails`,
    ];
    return [select({ columns, from: withCopies(subquery(rows, 'dq_keys'), keys.length) })];
  };
  const timeKeys = times.map((column) => timeKeySql(column, dialect));
  const valueKeys = values.map((column) => valueKeySql(column, dialect));
  const typed = times.filter(isTime).length;
  // Most tables keep no dates as text, and then none of their rows is copied for the columns of text.
  const hasDay = anyOf(times.slice(typed).map((column) => startsWithDaySql(column, dialect)));
  const withDays = { from: failing.all.from, where: allOf([failing.all.where, hasDay]) };
  return [
    ...cellsOf([...timeKeys, ...valueKeys], failing.select, 1),
    ...cellsOf(timeKeys.slice(0, typed), (columns) => select({ ...failing.all, columns }), 0),
    ...cellsOf(timeKeys.slice(typed), (columns) => select({ ...withDays, columns }), 0, typed),
  ].join('\nunion all\n');
}

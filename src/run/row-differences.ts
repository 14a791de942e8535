/**
 * Pairs the differing rows of a comparison by its key columns, and so tells added, removed and changed rows apart. It
 * takes one query, which reads the same failing rows as the verdict.
 */

import type { CompiledCheck, OutputColumn } from '../compile/index.js';
import { allOf, failingRowSet, flag, select, subquery } from '../compile/index.js';
import { countOf } from '../plan/index.js';
import { ROW_CHANGES, type RowChange, type RowDifferences } from '../results/index.js';
import type { Cell, Dialect, RunQuery } from '../warehouse/index.js';
import { maskedRecord, recordKeys } from './masking.js';

/** The compared columns of a check, split into those that identify a row and the rest. */
interface ComparedColumns {
  readonly keys: readonly OutputColumn[];
  readonly others: readonly OutputColumn[];
}

/** At most `limit` sample rows are fetched, of each kind of change in turn. With 0, no value leaves the warehouse. */
export async function pairRowsByKey(
  check: CompiledCheck,
  withBlindSpot: boolean,
  limit: number,
  query: RunQuery,
): Promise<RowDifferences> {
  const compared = splitColumns(check);
  const { keys, others } = compared;
  const { columns, rows } = await query(differencesSql(check, compared, withBlindSpot, limit));

  // A row has the totals, its kind of change and its rank, then its values, then those of its counterpart.
  const totalCount = ROW_CHANGES.length + others.length;
  const valuesAt = totalCount + 2;
  const [added = 0, removed = 0, changed = 0, ...byColumn] = (rows[0] ?? []).slice(0, totalCount).map(countOf);
  const named = [...keys, ...others].map(({ name }, index) => ({
    name,
    kind: columns[valuesAt + index]?.kind ?? 'other',
  }));
  const names = recordKeys(named);
  const toSample = (row: readonly Cell[]): RowChange => {
    const change = ROW_CHANGES[countOf(row[totalCount])];
    const values = row.slice(valuesAt, valuesAt + named.length);
    const record = maskedRecord(check, named, values);
    if (change === 'added') return { change, row: record };
    if (change === 'removed') return { change, compare_row: record };
    const counterpart = [...values.slice(0, keys.length), ...row.slice(valuesAt + named.length)];
    return {
      change: 'changed',
      columns: names.filter((_, at) => values[at] !== counterpart[at] && (byColumn[at - keys.length] ?? 0) > 0),
      row: record,
      compare_row: maskedRecord(check, named, counterpart),
    };
  };
  const changedColumns = byColumn.map((count, index) => [names[keys.length + index] ?? '', count] as const);
  return {
    key_columns: names.slice(0, keys.length),
    added,
    removed,
    changed,
    changed_columns: Object.fromEntries(changedColumns.filter(([, count]) => count > 0)),
    samples: rows
      .slice(0, limit)
      .toSorted((a, b) => countOf(a[totalCount]) - countOf(b[totalCount]))
      .map(toSample),
  };
}

/** Rows in different groups are never paired, so the group columns are part of the key. */
function splitColumns({ failureQuery: { shows, groups, rowKey = [] } }: CompiledCheck): ComparedColumns {
  const outputs = typeof shows === 'string' ? [] : shows.filter(({ origin }) => origin !== '');
  const isKey = ({ sql }: OutputColumn): boolean => rowKey.includes(sql) || groups.some((group) => group.sql === sql);
  return { keys: outputs.filter(isKey), others: outputs.filter((output) => !isKey(output)) };
}

/**
 * A key's row is changed if each side has exactly one row in excess under that key. Any other rows in excess cannot be
 * paired without guessing, and are added or removed. Windows pair the rows, since some engines lack FULL JOIN.
 */
function differencesSql(
  check: CompiledCheck,
  { keys, others }: ComparedColumns,
  withBlindSpot: boolean,
  limit: number,
): string {
  const keyList = keys.map(({ sql }) => sql).join(', ');
  const values = [...keys, ...others].map(({ sql }) => sql);
  const failing = failingRowSet(check, withBlindSpot);
  const inExcess = select({
    from: failing.from,
    where: allOf([failing.where, 'row_count <> compare_row_count']),
    columns: [...values, 'row_count - compare_row_count as dq_excess'],
  });
  const isPair = `sum(abs(dq_excess)) over (partition by ${keyList}) = 2 and sum(dq_excess) over (partition by ${keyList}) = 0`;
  const paired = select({
    from: subquery(inExcess, 'dq_in_excess'),
    columns: [
      ...values,
      'dq_excess',
      `case when ${isPair} then 2 when dq_excess > 0 then 0 else 1 end as dq_change`,
      ...others.map(({ sql }) => `lag(${sql}) over (partition by ${keyList} order by dq_excess) as ${sql}_other`),
    ],
  });
  const totals = [
    ...ROW_CHANGES.map((_, index) => `case when dq_change = ${index} then abs(dq_excess) else 0 end`),
    ...others.map(({ sql }) => `case when dq_change = 2 then 1 - ${flag(isSame(sql, check.dialect))} else 0 end`),
  ];
  return select({
    from: subquery(paired, 'dq_paired'),
    // The row of the checked table stands for a pair.
    where: 'dq_change <> 2 or dq_excess > 0',
    columns: [
      ...totals.map((sql, index) => `sum(${sql}) over () as dq_total_${index + 1}`),
      'dq_change',
      `row_number() over (partition by dq_change order by ${keyList}) as dq_rank`,
      ...(limit > 0 ? [...values, ...others.map(({ sql }) => `${sql}_other`)] : []),
    ],
    orderBy: ['dq_rank', 'dq_change desc'],
    limit: Math.max(limit, 1),
  });
}

/** Whether a value equals its counterpart's as in a grouping, where NULL matches NULL and NaN matches NaN. */
function isSame(sql: string, dialect: Dialect): string {
  const other = `${sql}_other`;
  const areNan = dialect.isUnorderedNan ? ` or (${sql} <> ${sql} and ${other} <> ${other})` : '';
  return `${sql} = ${other} or (${sql} is null and ${other} is null)${areNan}`;
}

/** Relates a check's failures to the rows of one table, whatever the check's shape. */
import type { CompiledCheck, Source } from '../../compile/index.js';
import {
  allOf,
  columnSql,
  failingRowSet,
  failureCondition,
  namesInSql,
  select,
  subquery,
  withCondition,
} from '../../compile/index.js';
import type { CheckResult } from '../../results/index.js';
import type { Dialect } from '../../warehouse/index.js';
import type { FailingRows } from './failing-rows.js';
import { findSqlTestRows } from './sql-test-rows.js';

/** Undefined if the check judges no rows of one table, as one of a total or a comparison does. */
export function findFailingRows(check: CompiledCheck, result: CheckResult): FailingRows | undefined {
  const rows = findRowsByShape(check);
  if (!rows || check.config.failCalc) return rows;
  const count = result.failures_before_limit ?? result.failures ?? undefined;
  return { ...rows, independentFailures: check.shareable?.kind === 'keys' ? count : (result.rows_at_fault ?? count) };
}

/**
 * The NULLs of an ungrouped `null_share` that learns from runs, if most of them are new. The history has no segments,
 * so nothing else shows where such an anomaly lies.
 */
export function findSurgeOfNulls(
  { metric, source, dialect }: CompiledCheck,
  result: CheckResult,
): FailingRows | undefined {
  const name = metric?.setting('measure') === 'null_share' ? metric.setting('column_name') : undefined;
  const [measured] = result.measurements ?? [];
  if (!source || name === undefined || metric?.anomaly?.window || metric?.anomaly?.groups.length !== 0)
    return undefined;
  if (measured?.high === undefined || measured.value < 2 * measured.high) return undefined;
  return filterRows(source, `${columnSql(name, source, dialect)} is null`, dialect);
}

function filterRows(source: Source, condition: string, dialect: Dialect): FailingRows {
  return {
    relation: source.table.relation,
    all: source,
    checked: namesInSql(condition, dialect),
    select: (columns) => select({ ...withCondition(source, condition, dialect), columns }),
  };
}

function findRowsByShape(check: CompiledCheck): FailingRows | undefined {
  const { source, shareable, failureQuery, config, dialect } = check;
  if (check.crossWarehouse || check.unitTest || failureQuery.countQuery) return undefined;
  if (!source || (!shareable && failureQuery.shows === '*')) return findSqlTestRows(check);
  const table = { relation: source.table.relation, all: source };
  const namesIn = (sql: readonly string[]): string[] => sql.flatMap((each) => namesInSql(each, dialect));

  if (shareable?.kind === 'row') return filterRows(source, failureCondition(shareable, config.strict), dialect);
  if (shareable?.kind === 'lookup') {
    const rows = failingRowSet(check, config.strict);
    // The failure query's filter also has the check type's own, such as `from_condition`.
    const inWhere = namesIn([source.where ?? '']);
    const inFilter = namesIn([failureQuery.where ?? '']).filter((name) => !inWhere.includes(name));
    const checked = [...namesIn(shareable.keys), ...inFilter];
    return { ...table, checked, select: (columns) => select({ ...rows, columns }) };
  }
  if (shareable?.kind === 'keys') {
    // One part of a combination can explain its repeats, as the day does that was loaded twice.
    const ownKeys = shareable.keys.slice(failureQuery.groups.length);
    const checked = ownKeys.length === 1 ? namesIn(ownKeys) : [];
    return { ...table, checked, select: (columns) => selectRepeats(check, source, shareable, columns) };
  }
  const { orderedRows } = failureQuery;
  if (!orderedRows) return undefined;
  const { where } = failingRowSet(check, config.strict);
  return {
    ...table,
    checked: namesIn(orderedRows.compared),
    select: (columns) => select({ columns: ['*'], from: orderedRows.fromWith(columns), where }),
  };
}

/** Every row whose key another row has too. */
function selectRepeats(
  { dialect }: CompiledCheck,
  source: Source,
  { keys, skipsNullIn }: { readonly keys: readonly string[]; readonly skipsNullIn: readonly string[] },
  columns: readonly string[],
): string {
  const keyed = withCondition(source, allOf(skipsNullIn.map((key) => `${key} is not null`)), dialect);
  const counted = select({
    ...keyed,
    columns: [...columns, `count(*) over (partition by ${keys.join(', ')}) as dq_repeats`],
  });
  return select({ columns: ['*'], from: subquery(counted, 'dq_counted'), where: 'dq_repeats > 1' });
}

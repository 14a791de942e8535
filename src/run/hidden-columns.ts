/**
 * Decides which columns of a check's output are hidden from reports: those that a spec marks with `hide_values`, and
 * those that SQL may derive from them. Samples, CSV files, digests and error messages all use it.
 */

import type { CompiledCheck } from '../compile/index.js';
import { columnName, namesInSql, toFailureQuery } from '../compile/index.js';
import { isCode, lastPartOf, tokenize } from '../warehouse/index.js';
import { Lineage } from './lineage.js';

type ColumnPredicate = (name: string) => boolean;

/** A cache of each check's predicate. It is undefined for a check that has nothing to hide. */
const predicates = new WeakMap<CompiledCheck, ColumnPredicate | undefined>();

/** A column is hidden by its own name, or because its values may be made from a column that is. */
export function isHiddenColumn(check: CompiledCheck, name: string): boolean {
  return predicateOf(check)?.(name.toLowerCase()) ?? false;
}

/** Whether the check reads anything that is hidden. */
export function hidesValues(check: CompiledCheck): boolean {
  return predicateOf(check) !== undefined;
}

/** Whether a query that the check's templates ran returned hidden values, which may then stand anywhere in its SQL. */
export function embedsHiddenValues({ config, dialect }: CompiledCheck): boolean {
  return (config.templateQueries?.() ?? []).some(({ sql, columns }) => {
    const isHidden = buildPredicate({ config, dialect, failureQuery: toFailureQuery(sql, [], dialect) });
    return columns.some((name) => isHidden?.(name.toLowerCase()));
  });
}

/** Whether an expression that the user wrote, such as a bound or a `fail_calc`, may give a hidden value. */
export function readsHiddenColumn(check: CompiledCheck, sql: string): boolean {
  const { config, dialect, failureQuery } = check;
  // A count reveals no value, and neither does the column `n_records` below.
  if (/^\s*count\s*\([^()]*\)\s*$/i.test(sql)) return false;
  const tokens = tokenize(sql, dialect.syntax).filter(isCode);
  const names = tokens.flatMap(({ text }, index) => (tokens[index + 1]?.text === '(' ? [] : namesInSql(text, dialect)));
  // A subquery may read any table.
  const byTable = config.hiddenByTable?.();
  const inOtherTables = names.flatMap((name) => byTable?.get(name) ?? byTable?.get(lastPartOf(name)) ?? []);
  if (inOtherTables.includes('all') || names.some((name) => inOtherTables.includes(name))) return true;
  const outputs = typeof failureQuery.shows === 'string' ? [] : failureQuery.shows;
  return names.some((name) => {
    if (name === 'n_records') return false;
    // This is the whole failing row, in a `fail_calc`.
    if (name === 'dbt_internal_test') return hidesValues(check);
    // A column under dbt's name, such as `value_field`, is hidden if the output with the same SQL is.
    const dbtColumnSql = failureQuery.dbtColumns?.[name];
    if (dbtColumnSql === undefined) return isHiddenColumn(check, name);
    const output = outputs.find((each) => each.sql === dbtColumnSql);
    return output ? isHiddenColumn(check, output.name) : hidesValues(check);
  });
}

function predicateOf(check: CompiledCheck): ColumnPredicate | undefined {
  if (!predicates.has(check)) predicates.set(check, embedsHiddenValues(check) ? () => true : buildPredicate(check));
  return predicates.get(check);
}

/** A test of whether an output column, named in lower case, is hidden. Undefined if the check reads nothing hidden. */
function buildPredicate({
  config,
  failureQuery,
  shareable,
  crossWarehouse,
  dialect,
}: Omit<CompiledCheck, 'check' | 'expected'>): ColumnPredicate | undefined {
  if (config.hiddenColumns === 'all') return () => true;
  const byTable = config.hiddenByTable?.();
  if (config.hiddenColumns.length === 0 && !byTable?.size) return undefined;

  const lineage = new Lineage(
    crossWarehouse ? [crossWarehouse.own.from, crossWarehouse.other.from] : [failureQuery.from],
    dialect.syntax,
  );
  const isFreeQuery = failureQuery.shows === '*' && !shareable;
  // Hand-written SQL may name a table directly, without ref(). A stored table's own settings are already in `config`.
  // `dq_model` is the alias of a model that is a query, and so is hand-written too.
  const isWrittenByHand = isFreeQuery || [...lineage.relations].includes('dq_model');
  const hiddenInTables = isWrittenByHand ? [...lineage.relations].map((name) => byTable?.get(name) ?? []) : [];
  if (hiddenInTables.includes('all')) return () => true;
  const hidden = [...config.hiddenColumns, ...hiddenInTables.flat()];
  if (hidden.length === 0) return undefined;
  // A singular or custom test that names a hidden column may do anything with it.
  if (isFreeQuery && namesInSql(failureQuery.from, dialect).some((name) => hidden.includes(name))) return () => true;

  lineage.hide(hidden);
  const outputs = [...failureQuery.groups, ...(typeof failureQuery.shows === 'string' ? [] : failureQuery.shows)];
  const derived = outputs
    .filter(({ origin, sql }) => {
      const column = columnName(origin, dialect);
      const isFromHidden = column === undefined ? lineage.hidesExpression(origin) : lineage.hidesColumn(column);
      return origin !== '' && (isFromHidden || lineage.hidesExpression(sql));
    })
    .map(({ name }) => name.toLowerCase());
  // An output with no origin is a count, which reveals no value.
  const countColumns = outputs.filter(({ origin }) => origin === '').map(({ name }) => name.toLowerCase());
  return (name) =>
    hidden.includes(name) || derived.includes(name) || (!countColumns.includes(name) && lineage.hidesColumn(name));
}

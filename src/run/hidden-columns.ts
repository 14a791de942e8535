/**
 * Decides which columns of a check's output are hidden: those that a spec hides, and those that SQL may derive from
 * them. Samples, CSV files, digests and error messages all use it.
 */

import type { CompiledCheck } from '../compile/index.js';
import { columnName, namesInSql } from '../compile/index.js';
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

function predicateOf(check: CompiledCheck): ColumnPredicate | undefined {
  if (!predicates.has(check)) predicates.set(check, buildPredicate(check));
  return predicates.get(check);
}

function buildPredicate({
  config,
  failureQuery,
  shareable,
  crossWarehouse,
  dialect,
}: CompiledCheck): ColumnPredicate | undefined {
  if (config.hiddenColumns === 'all') return () => true;
  const byTable = config.hiddenByTable?.();
  if (config.hiddenColumns.length === 0 && !byTable?.size) return undefined;

  const lineage = new Lineage(
    crossWarehouse ? [crossWarehouse.own.from, crossWarehouse.other.from] : [failureQuery.from],
    dialect.syntax,
  );
  const isFreeQuery = failureQuery.shows === '*' && !shareable;
  // Hand-written SQL may name a table directly, without ref(). A stored table's own settings are already in `config`.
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

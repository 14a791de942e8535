/**
 * Keeps shared scans correct on MySQL's zero dates. There, `d is null` matches the date 0000-00-00 of a NOT NULL column
 * in a `where`, but not in a `case`. A shared scan moves conditions from one to the other, so it must not settle such
 * rows.
 */

import type { CompiledCheck, RowParts } from '../compile/index.js';
import { anyOf, columnOf, namesInSql } from '../compile/index.js';
import type { ColumnInfo } from '../warehouse/index.js';
import { type PlanContext, tableInfoOf } from './context.js';

/** A row check's SQL for a shared scan. If it tests a date for NULL, any zero date sends it to its own exact query. */
export function withZeroDates(check: CompiledCheck, parts: RowParts, context: PlanContext): RowParts {
  const { isZeroDate } = context.dialect;
  if (!isZeroDate || parts.blindSpot) return parts;
  const dates = parts.notNullColumn
    ? [parts.notNullColumn].filter((sql) => mayBeDate(sql, check, context))
    : datesTestedForNull(parts.fails, check, context);
  if (dates.length === 0) return parts;
  const zeros = dates.map((sql) => isZeroDate(sql, describedColumn(sql, check, context)));
  const isCandidate = anyOf([parts.fails, ...zeros]);
  return { kind: 'row', fails: isCandidate, prefilter: isCandidate, countsRows: false };
}

/** Whether the check's filter matches the same rows in a `case` as in a `where`. */
export function hasMovableFilter(check: CompiledCheck, context: PlanContext): boolean {
  return !context.dialect.isZeroDate || datesTestedForNull(check.source?.where ?? '', check, context).length === 0;
}

function describedColumn(sql: string, { source }: CompiledCheck, context: PlanContext): ColumnInfo | undefined {
  return columnOf(sql, source && tableInfoOf(source, context), context.dialect);
}

/** True also for an expression, or a column whose type is unknown. */
function mayBeDate(sql: string, check: CompiledCheck, context: PlanContext): boolean {
  const column = describedColumn(sql, check, context);
  return !column || column.kind === 'date' || column.kind === 'timestamp';
}

/** The date columns that a condition names, if it tests anything for NULL. */
function datesTestedForNull(condition: string, check: CompiledCheck, context: PlanContext): string[] {
  const { dialect } = context;
  const names = namesInSql(condition, dialect);
  if (!names.includes('null') && !names.includes('isnull')) return [];
  const columns = (check.source && tableInfoOf(check.source, context)?.columns) ?? [];
  return columns
    .filter(({ name }) => names.includes(name.toLowerCase()))
    .map(({ name }) => dialect.quote(name))
    .filter((sql) => mayBeDate(sql, check, context));
}

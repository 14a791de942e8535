/** Compiles the `row` shape: checks such as `not_null` and `accepted_values`, which test a condition on each row. */

import type { RowShape } from '../../check-types/index.js';
import { aliasColumns, distinctOutputs, outputOf } from '../columns.js';
import type { CompiledShape, FailureConditions, FailureQuery } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { ALWAYS, failureCondition, flag, positions, select, subquery, withCondition } from '../sql.js';

export async function compileRow(shape: RowShape, renderer: Renderer): Promise<CompiledShape> {
  const { source, groups, dialect } = renderer;
  const conditions = await renderer.conditions(shape);
  // Set for a check that counts the distinct values of this expression among its failing rows.
  const value = await renderer.optionalSql(shape.perValue);
  const prefilter = (await renderer.optionalSql(shape.screen)) ?? failureCondition(conditions, true);
  const isPlainRowCount = value === undefined && !conditions.blindSpot;
  const notNullColumn = isPlainRowCount ? await renderer.optionalSql(shape.notNullColumn) : undefined;
  const perRowQuery: FailureQuery = {
    ...conditions,
    from: source.from,
    where: source.where,
    unit: 'row',
    shows: '*',
    groups: groups.map((group) => outputOf(group, group, dialect)),
  };
  return {
    failureQuery: value === undefined ? perRowQuery : perValueQuery(value, conditions, renderer),
    shareable: { kind: 'row', ...conditions, prefilter, countsRows: value === undefined, notNullColumn },
  };
}

/** The failure query of a check that counts distinct failing values instead of rows, as `accepted_values` does. */
function perValueQuery(
  value: string,
  conditions: FailureConditions,
  { source, groups, dialect }: Renderer,
): FailureQuery {
  const grouped = aliasColumns(groups, 'dq_group', dialect);
  const { blindSpot } = conditions;
  const values = select({
    ...withCondition(source, failureCondition(conditions, true), dialect),
    columns: [
      ...grouped.columns,
      `${value} as dq_value`,
      'count(*) as dq_rows',
      ...(blindSpot ? [`max(${flag(conditions.fails)}) as dq_fails`] : []),
    ],
    groupBy: positions(groups.length + 1),
  });
  return {
    from: subquery(values, 'dq_values'),
    unit: 'value',
    fails: blindSpot ? 'dq_fails = 1' : ALWAYS,
    blindSpot: blindSpot && { when: 'dq_fails = 0', reason: blindSpot.reason },
    shows: distinctOutputs([
      ...grouped.outputs,
      outputOf(value, 'dq_value', dialect),
      { name: 'n_records', sql: 'dq_rows', origin: '' },
    ]),
    dbtColumns: { value_field: 'dq_value' },
    groups: grouped.outputs,
    rows: 'dq_rows',
  };
}

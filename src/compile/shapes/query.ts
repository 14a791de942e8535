/** Compiles the `query` shape: checks written as one free-form query that selects the failing rows. */

import type { QueryShape } from '../../check-types/index.js';
import type { Dialect } from '../../warehouse/index.js';
import { outputOf } from '../columns.js';
import type { CompiledShape, FailureQuery } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { ALWAYS, allOf, subquery } from '../sql.js';

/** With `group_by_columns`, the query must return those columns, so that the failing groups can be named. */
export async function compileQuery(shape: QueryShape, renderer: Renderer): Promise<CompiledShape> {
  const failureQuery = toFailureQuery(await renderer.query(shape.sql), renderer.groups, renderer.dialect);
  return { failureQuery: { ...failureQuery, ...(shape.conditions && (await renderer.conditions(shape.conditions))) } };
}

export function toFailureQuery(query: string, groups: readonly string[], dialect: Dialect): FailureQuery {
  return {
    from: subquery(query, 'dq_failures'),
    // This is always true. It refers to the group columns so that a query that lacks them is an error, not a pass.
    where: groups.length > 0 ? allOf(groups.map((group) => `${group} is null or ${group} is not null`)) : undefined,
    unit: 'row',
    fails: ALWAYS,
    shows: '*',
    groups: groups.map((group) => outputOf(group, group, dialect)),
  };
}

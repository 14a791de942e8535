import type { QueryShape } from '../../check-types/shapes.js';
import type { Dialect } from '../../warehouse/dialect.js';
import { outputOf } from '../columns.js';
import type { CompiledShape, FailureQuery } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { ALWAYS, allOf, subquery } from '../sql.js';

/** With `group_by_columns`, the query has to return those columns for the groups at fault to be named. */
export async function compileQuery(shape: QueryShape, renderer: Renderer): Promise<CompiledShape> {
  return { failureQuery: findingOfQuery(await renderer.query(shape.sql), renderer.groups, renderer.dialect) };
}

export function findingOfQuery(query: string, groups: readonly string[], dialect: Dialect): FailureQuery {
  return {
    from: subquery(query, 'dq_failures'),
    // Naming the groups makes it an error, not a pass, when the query has ignored them.
    where: groups.length > 0 ? allOf(groups.map((group) => `${group} is null or ${group} is not null`)) : undefined,
    unit: 'row',
    fails: ALWAYS,
    shows: '*',
    groups: groups.map((group) => outputOf(group, group, dialect)),
  };
}

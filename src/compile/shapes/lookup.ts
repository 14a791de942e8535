/**
 * Compiles the `lookup` shape: checks such as `relationships`, where a row fails if its key is missing from a parent
 * table.
 */

import type { LookupShape } from '../../check-types/index.js';
import { aliasColumns, outputOf } from '../columns.js';
import { type CompiledShape, type Source, STAGING_TABLES } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { ALWAYS, allOf, select, subquery, withCondition } from '../sql.js';

export async function compileLookup(shape: LookupShape, renderer: Renderer): Promise<CompiledShape> {
  const { groups, dialect } = renderer;
  const parentRenderer = await renderer.other(shape.with);
  const child = withFilter(renderer.source, await renderer.optionalSql(shape.where));
  const parent = withFilter(parentRenderer.source, await parentRenderer.optionalSql(shape.compareWhere));
  const key = await renderer.sql(shape.column);
  const parentKey = await parentRenderer.sql(shape.compareColumn);
  if (renderer.isInOtherWarehouseThan(parentRenderer)) {
    // The child's rows whose key the parent lacks (orphans) are copied to a table in dq's own DuckDB, and judged there.
    const { columns: groupColumns, outputs } = aliasColumns(groups, 'dq_group', dialect);
    const values = [{ name: 'dq_key', isKey: true, own: key, other: parentKey }];
    return {
      crossWarehouse: { kind: 'orphans', own: child, other: parent, values, extraColumns: groupColumns },
      failureQuery: {
        from: STAGING_TABLES.orphans,
        unit: 'row',
        fails: ALWAYS,
        shows: `* exclude (${[...outputs.map(({ sql }) => sql), 'dq_key'].join(', ')})`,
        dbtColumns: { [shape.as]: 'dq_key' },
        groups: outputs,
      },
    };
  }
  const [childComparisons, parentComparisons] = [renderer.comparisons(), parentRenderer.comparisons()];
  const [value, parentValue] = await Promise.all([
    childComparisons.joinValue(key),
    parentComparisons.joinValue(parentKey),
  ]);
  const isMatch = await parentComparisons.equalKeys(childComparisons, [parentKey, key], ['dq_parent.dq_key', value]);
  // `distinct` makes the engine materialize the keys as a temporary table, which it then indexes.
  const distinct = dialect.joinsNeedIndex ? 'distinct ' : '';
  const parentKeys = select({
    ...parent,
    columns: [`${distinct}${dialect.nullable?.(parentValue) ?? parentValue} as dq_key`],
  });
  // The parent comes first in the join. In `not exists`, or after the child, a column that the parent lacks could
  // silently resolve to the child's.
  const joined = { from: `${subquery(parentKeys, 'dq_parent')}\nright join ${child.from} on ${isMatch}` };
  return {
    failureQuery: {
      ...withCondition({ ...joined, where: child.where }, `${key} is not null`, dialect),
      unit: 'row',
      fails: 'dq_parent.dq_key is null',
      shows: `${child.alias}.*`,
      dbtColumns: { [shape.as]: key },
      groups: groups.map((group) => outputOf(group, group, dialect)),
    },
    shareable: { kind: 'lookup', key, parent, parentKey },
  };
}

function withFilter(source: Source, condition: string | undefined): Source {
  return condition === undefined ? source : { ...source, where: allOf([source.where, condition]) };
}

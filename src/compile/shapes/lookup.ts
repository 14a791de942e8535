import type { LookupShape } from '../../check-types/shapes.js';
import { outputOf } from '../columns.js';
import type { CompiledShape, Source } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { allOf, narrowed, select, subquery } from '../sql.js';

export async function compileLookup(shape: LookupShape, renderer: Renderer): Promise<CompiledShape> {
  const { groups, dialect } = renderer;
  const other = await renderer.other(shape.with);
  const child = filtered(renderer.source, await renderer.optionalSql(shape.where));
  const parent = filtered(other.source, await other.optionalSql(shape.compareWhere));
  const [key, parentKey] = [await renderer.sql(shape.column), await other.sql(shape.compareColumn)];
  // `distinct` has the engine build the keys as a table of their own, which it then indexes.
  const keys = select({ ...parent, columns: [`${dialect.joinsNeedIndex ? 'distinct ' : ''}${parentKey} as dq_key`] });
  // The parent comes first. In `not exists`, or after the child, a column that it lacks could silently be the child's.
  const joined = { from: `${subquery(keys, 'dq_parent')}\nright join ${child.from} on dq_parent.dq_key = ${key}` };
  return {
    finding: {
      ...narrowed({ ...joined, where: child.where }, `${key} is not null`, dialect),
      unit: 'row',
      fails: 'dq_parent.dq_key is null',
      shows: `${child.alias}.*`,
      dbtColumns: { [shape.as]: key },
      groups: groups.map((group) => outputOf(group, group, dialect)),
    },
    parts: { kind: 'lookup', key, parent, parentKey },
  };
}

function filtered(source: Source, condition: string | undefined): Source {
  return condition === undefined ? source : { ...source, where: allOf([source.where, condition]) };
}

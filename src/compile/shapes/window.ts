/**
 * Compiles the `window` shape: checks such as `sequential_values`, which compare each row with its neighbours in some
 * order.
 */

import type { WindowShape } from '../../check-types/index.js';
import { withNullResults } from '../../warehouse/index.js';
import { aliasColumns, distinctOutputs } from '../columns.js';
import type { CompiledShape, FailureQuery } from '../compiled.js';
import { withQualifiedNames } from '../qualify-names.js';
import type { Renderer } from '../renderer.js';
import { select, subquery } from '../sql.js';

export async function compileWindow(shape: WindowShape, renderer: Renderer): Promise<CompiledShape> {
  const { source, groups, dialect } = renderer;
  const partitions = await renderer.list(shape.partitionBy);
  const order = (await renderer.requiredList(shape.orderBy)).map((key) => dialect.nullsLast(key));
  const partitionKeys = [...groups, ...partitions];
  const window = `${partitionKeys.length > 0 ? `partition by ${partitionKeys.join(', ')} ` : ''}order by ${order.join(', ')}`;
  const columns = [...(await renderer.with({ window }).named(shape.columns))];
  const grouped = aliasColumns(groups, 'dq_group', dialect);
  const partitioned = aliasColumns(partitions, 'dq_partition', dialect);
  const names = columns.map(([name]) => name);
  // Where an alias hides a table's column of that name, even from the filter and the window, each computed column first
  // gets a prefixed alias. An outer query then gives it its real name.
  const aliasOf = (name: string): string => (dialect.aliasHidesColumn ? `dq_${name}` : name);
  const computed = columns.map(([name, sql]) => `${withNullResults(sql, dialect)} as ${aliasOf(name)}`);
  const fromWith = (extra: readonly string[]): string => {
    const aliased = select({ ...source, columns: [...grouped.columns, ...partitioned.columns, ...computed, ...extra] });
    const renamed = ['*', ...names.map((name) => `${aliasOf(name)} as ${name}`)];
    const ordered = dialect.aliasHidesColumn
      ? select({ columns: renamed, from: subquery(aliased, 'dq_aliased') })
      : aliased;
    return subquery(ordered, 'dq_ordered');
  };
  const failureQuery: FailureQuery = {
    ...(await renderer.conditions(shape)),
    from: fromWith([]),
    unit: 'row',
    spansRows: true,
    orderedRows: { fromWith, compared: [...order, ...columns.map(([, sql]) => sql.replaceAll(window, ''))] },
    shows: distinctOutputs([
      ...grouped.outputs,
      ...partitioned.outputs,
      ...columns.map(([name, origin]) => ({ name, sql: name, origin })),
    ]),
    groups: grouped.outputs,
  };
  return { failureQuery: withQualifiedNames(failureQuery, 'dq_ordered', names, dialect) };
}

/**
 * Compiles the `window` shape: checks such as `sequential_values`, which compare each row with its neighbours in some
 * order.
 */

import type { WindowShape } from '../../check-types/index.js';
import { aliasColumns, distinctOutputs } from '../columns.js';
import type { CompiledShape } from '../compiled.js';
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
  const ordered = select({
    ...source,
    columns: [...grouped.columns, ...partitioned.columns, ...columns.map(([name, sql]) => `${sql} as ${name}`)],
  });
  return {
    failureQuery: {
      ...(await renderer.conditions(shape)),
      from: subquery(ordered, 'dq_ordered'),
      unit: 'row',
      spansRows: true,
      shows: distinctOutputs([
        ...grouped.outputs,
        ...partitioned.outputs,
        ...columns.map(([name, origin]) => ({ name, sql: name, origin })),
      ]),
      groups: grouped.outputs,
    },
  };
}

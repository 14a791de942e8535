import type { KeysShape } from '../../check-types/shapes.js';
import { carry, distinctOutputs } from '../columns.js';
import type { CompiledShape } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { ALWAYS, allOf, narrowed, positions, select, subquery } from '../sql.js';

export async function compileKeys(shape: KeysShape, renderer: Renderer): Promise<CompiledShape> {
  const { source, groups, dialect } = renderer;
  const keys = await renderer.requiredList(shape.columns);
  const skipsNullIn = shape.nulls === 'ignored' ? keys : [];
  const [grouped, keyed] = [carry(groups, 'dq_group', dialect), carry(keys, 'dq_key', dialect)];
  const repeated = select({
    ...narrowed(source, allOf(skipsNullIn.map((key) => `${key} is not null`)), dialect),
    columns: [...grouped.columns, ...keyed.columns, 'count(*) as dq_rows'],
    groupBy: positions(groups.length + keys.length),
    having: 'count(*) > 1',
  });
  return {
    finding: {
      from: subquery(repeated, 'dq_repeated'),
      unit: keys.length === 1 ? 'value' : 'combination',
      fails: ALWAYS,
      shows: distinctOutputs([...grouped.outputs, ...keyed.outputs, { name: 'n_records', sql: 'dq_rows', origin: '' }]),
      dbtColumns: skipsNullIn.length === 1 ? { unique_field: 'dq_key_1' } : undefined,
      groups: grouped.outputs,
      rows: 'dq_rows',
    },
    parts: { kind: 'keys', keys: [...groups, ...keys], skipsNullIn },
  };
}

/** Compiles the `keys` shape: checks such as `unique`, where every key that occurs more than once is a failure. */

import type { KeysShape } from '../../check-types/index.js';
import { aliasColumns, distinctOutputs } from '../columns.js';
import type { CompiledShape, RowSet } from '../compiled.js';
import type { Renderer } from '../renderer.js';
import { ALWAYS, allOf, positions, select, subquery, withCondition } from '../sql.js';

export async function compileKeys(shape: KeysShape, renderer: Renderer): Promise<CompiledShape> {
  const { source, groups, dialect } = renderer;
  const keys = await renderer.requiredList(shape.columns);
  const skipsNullIn = shape.nulls === 'ignored' ? keys : [];
  const grouped = aliasColumns(groups, 'dq_group', dialect);
  const keyed = aliasColumns(keys, 'dq_key', dialect);
  const skip = await renderer.optionalSql(shape.skip);
  const isChecked = allOf([...skipsNullIn.map((key) => `${key} is not null`), skip && `not (${skip})`]);
  const checkedRows = withCondition(source, isChecked, dialect);
  const keyColumns = keyed.outputs.map(
    async ({ origin, sql }) => `${await renderer.comparisons().untrustedKey(origin)} as ${sql}`,
  );
  const columns = [...grouped.columns, ...(await Promise.all(keyColumns))];
  const groupBy = positions(columns.length);
  const repeatedKeys = (rows: RowSet, list: readonly string[]): string =>
    subquery(
      select({ ...rows, columns: [...list, 'count(*) as dq_rows'], groupBy, having: 'count(*) > 1' }),
      'dq_repeated',
    );
  // The same query over sorted keys, which the planner uses where the engine groups those faster.
  const sorted = { from: subquery(select({ ...checkedRows, columns, orderBy: groupBy }), 'dq_sorted') };
  const { sortHint } = dialect.tuning;
  const sortedFrom = sortHint
    ? repeatedKeys(checkedRows, [`${sortHint} ${columns[0]}`, ...columns.slice(1)])
    : repeatedKeys(
        sorted,
        [...grouped.outputs, ...keyed.outputs].map(({ sql }) => sql),
      );
  return {
    failureQuery: {
      from: repeatedKeys(checkedRows, columns),
      unit: keys.length === 1 ? 'value' : 'combination',
      fails: ALWAYS,
      shows: distinctOutputs([...grouped.outputs, ...keyed.outputs, { name: 'n_records', sql: 'dq_rows', origin: '' }]),
      // dbt's `unique` test, which has one key and skips NULL, calls that key `unique_field`.
      dbtColumns: skipsNullIn.length === 1 ? { unique_field: 'dq_key_1' } : undefined,
      groups: grouped.outputs,
      rows: 'dq_rows',
    },
    shareable: { kind: 'keys', keys: [...groups, ...keys], skipsNullIn, sortedFrom },
  };
}

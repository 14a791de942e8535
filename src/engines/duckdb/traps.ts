/** The cases of `dq debug --self-test` that are about DuckDB alone. */
import type { Trap } from '../../warehouse/index.js';

const ROWS = {
  t: `select cast('NaN' as double) as reading, cast('0' as double) as zero, 'abc' collate nocase as code
union all select 1, cast('-0' as double), 'ABC' collate nocase`,
};

export const duckdbTraps: readonly Trap[] = [
  {
    name: 'NaN, which sorts above every number, fails a lower bound',
    tables: ROWS,
    type: 'accepted_range',
    arguments: { column_name: 'reading', min_value: 0 },
    failures: 1,
  },
  { name: '0 and -0 are one key', tables: ROWS, type: 'unique', arguments: { column_name: 'zero' }, failures: 1 },
  {
    name: 'Texts that the collation calls equal are one key',
    tables: ROWS,
    type: 'unique',
    arguments: { column_name: 'code' },
    failures: 1,
  },
];

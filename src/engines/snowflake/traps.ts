/** The cases of `dq debug --self-test` that are about Snowflake alone. */
import type { Trap } from '../../warehouse/index.js';

const ROWS = {
  t: `select cast('NaN' as float) as reading, 'ab\\nc' as code, dateadd(hour, -18, current_timestamp()) as loaded_at
union all select 1, 'abab', null`,
};

export const snowflakeTraps: readonly Trap[] = [
  {
    name: 'NaN, which sorts above every number, fails a lower bound',
    tables: ROWS,
    type: 'accepted_range',
    arguments: { column_name: 'reading', min_value: 0 },
    failures: 1,
  },
  {
    name: 'A pattern may have a plain group, and its dot matches a line end',
    tables: ROWS,
    type: 'matches_regex',
    arguments: { column_name: 'code', pattern: '(?:ab)+.c' },
    failures: 1,
  },
  {
    name: 'Half a day is not rounded to a whole one',
    tables: ROWS,
    type: 'recency',
    arguments: { field: 'loaded_at', datepart: 'day', interval: 0.5 },
    failures: 1,
  },
];

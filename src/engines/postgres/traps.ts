/** The cases of `dq debug --self-test` that are about Postgres alone. */
import type { Trap } from '../../warehouse/index.js';

const ROWS = {
  t: `select cast('NaN' as float8) as reading, cast(1.0 as numeric) as price,
  timestamp '2024-03-01 10:00' as sent_at, timestamp '-infinity' as seen_at
union all select 1, 1.00, timestamp '2024-03-01 10:00', timestamp '2024-03-01 10:01'`,
};

export const postgresTraps: readonly Trap[] = [
  {
    name: 'NaN, which sorts above every number, fails a lower bound',
    tables: ROWS,
    type: 'accepted_range',
    arguments: { column_name: 'reading', min_value: 0 },
    failures: 1,
  },
  { name: '1.0 and 1.00 are one key', tables: ROWS, type: 'unique', arguments: { column_name: 'price' }, failures: 1 },
  {
    name: 'An infinite time is not on time',
    tables: ROWS,
    type: 'lag',
    arguments: { start_field: 'sent_at', end_field: 'seen_at', interval: 5 },
    failures: 1,
  },
];

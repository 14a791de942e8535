/** Cases for `dq debug --self-test` on which plain SQL would be wrong, or refused, on BigQuery. */
import type { Trap } from '../../warehouse/index.js';

const tables = {
  t: `select 1 as id, 5.0 as x, timestamp '2024-01-15 12:00:00+00' as seen, struct('Oslo' as city) as place
union all select 2, cast('nan' as float64), timestamp '2024-03-15 12:00:00+00', struct('Oslo' as city)`,
};

export const bigqueryTraps: readonly Trap[] = [
  {
    name: 'NaN is outside any range',
    tables,
    type: 'accepted_range',
    arguments: { column_name: 'x', min_value: 0, max_value: 9 },
    failures: 1,
  },
  {
    name: 'A quoted list compares with integers',
    tables,
    type: 'accepted_values',
    arguments: { column_name: 'id', values: ['1'] },
    failures: 1,
  },
  {
    name: 'A TIMESTAMP compares with a date',
    tables,
    type: 'accepted_range',
    arguments: { column_name: 'seen', max_value: '2024-02-15' },
    failures: 1,
  },
  {
    name: 'A field of a struct can be checked and shown',
    tables,
    type: 'unique',
    arguments: { column_name: 'place.city' },
    failures: 1,
  },
];

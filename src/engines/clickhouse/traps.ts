/** Cases for `dq debug --self-test` on which plain SQL gives a wrong answer on ClickHouse. */
import type { Trap } from '../../warehouse/index.js';

const t = `select toInt32(0) as id, toDecimal64('0.29', 2) as price, toDate32('1960-06-01') as born, nan as ratio
union all select 1, toDecimal64('1.50', 2), toDate32('1990-01-01'), 1`;

export const clickhouseTraps: readonly Trap[] = [
  {
    name: 'A key of 0 is an orphan of a parent that is not Nullable',
    tables: { t, parent: 'select toInt32(1) as id' },
    type: 'relationships',
    arguments: { column_name: 'id', to: 'parent', field: 'id' },
    failures: 1,
  },
  {
    name: 'The maximum of no rows is not 0',
    tables: { t: 'select toInt32(1) as id where 1 = 0' },
    type: 'aggregate_range',
    arguments: { column_name: 'id', aggregate: 'max', max_value: 5 },
    failures: 1,
  },
  {
    name: 'A decimal equals the same number in a list',
    tables: { t },
    type: 'not_accepted_values',
    arguments: { column_name: 'price', values: [0.29], quote: false },
    failures: 1,
  },
  {
    name: 'A date before 1970 is a bound like any other',
    tables: { t },
    type: 'accepted_range',
    arguments: { column_name: 'born', min_value: '1950-01-01' },
    failures: 0,
  },
  {
    name: 'NaN is not skipped by a maximum',
    tables: { t },
    type: 'aggregate_range',
    arguments: { column_name: 'ratio', aggregate: 'max', max_value: 5 },
    failures: 1,
  },
  {
    name: 'Two enums are compared by their labels',
    tables: {
      t: "select cast('x' as Enum8('x' = 1, 'y' = 2)) as state",
      other: "select cast('y' as Enum8('y' = 1, 'x' = 2)) as state",
    },
    type: 'equality',
    arguments: { compare_model: 'other' },
    failures: 2,
  },
];

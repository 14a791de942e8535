/** The cases of `dq debug --self-test` that are about MySQL and MariaDB alone. */
import type { Trap } from '../../warehouse/index.js';

const ROWS = {
  t: `select 0 as flag, convert('abc' using utf8mb4) collate utf8mb4_general_ci as code, '9007199254740993' as parent_id
union all select 1, 'ABC', '9007199254740992'`,
  parent: 'select 9007199254740992 as id',
};

export const mysqlTraps: readonly Trap[] = [
  {
    name: 'A word does not equal the number 0',
    tables: ROWS,
    type: 'accepted_values',
    arguments: { column_name: 'flag', values: ['none', '1'] },
    failures: 1,
  },
  {
    name: 'A pattern tells letter case apart, whatever the collation',
    tables: ROWS,
    type: 'matches_regex',
    arguments: { column_name: 'code', pattern: '[a-z]+' },
    failures: 1,
  },
  {
    name: 'Texts that the collation calls equal are one key',
    tables: ROWS,
    type: 'unique',
    arguments: { column_name: 'code' },
    failures: 1,
  },
  {
    name: 'A long id in text is not rounded to compare it with a number',
    tables: ROWS,
    type: 'relationships',
    arguments: { column_name: 'parent_id', to: 'parent', field: 'id' },
    failures: 1,
  },
];

import { expect, test } from 'vitest';
import { postgresDialect } from '../../src/engines/postgres/dialect.js';
import { findUnqualifiedTables } from '../../src/warehouse/unqualified-tables.js';

test.each([
  ['select * from A, s.b, "C" c join d on c.x = d.x, e', ['a', 'C', 'd', 'e']],
  ['select (select 1 from a) from (b join only c using (id)) where x in (table d)', ['a', 'b', 'c', 'd']],
  ['with a as (select * from a), b (x) as materialized (select * from a) select * from b', ['a']],
  ['with recursive a as (select * from a) select * from a', []],
  ['select * from (with a as (select 1) select * from a) x, a', ['a']],
  ["select extract(day from a), b is distinct from c, 'from d' from unnest(e), lateral (select f) g order by h, i", []],
])('%s', (sql, names) => {
  expect(findUnqualifiedTables(sql, postgresDialect)).toEqual(names);
});

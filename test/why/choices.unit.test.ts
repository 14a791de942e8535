import { describe, expect, it } from 'vitest';
import { toFailureQuery } from '../../src/compile/shapes/query.js';
import { postgresDialect as dialect } from '../../src/engines/postgres/dialect.js';
import { snowflakeDialect } from '../../src/engines/snowflake/dialect.js';
import { chooseCondition } from '../../src/run/why/choose-condition.js';
import { findSqlTestRows } from '../../src/run/why/sql-test-rows.js';
import { readableName } from '../../src/run/why/terms.js';

describe('the choice of a condition', () => {
  const terms = Object.fromEntries(['a', 'b'].map((sql) => [sql, { sql, column: sql, kind: 'value' }]));
  /** Each count is `[failures, rows]`, under the names of its terms. */
  const choose = ([failures, rows], counts, columns = 20) => {
    const conditions = Object.entries(counts).map(([names, [failures, rows]]) => ({
      terms: [...names].map((name) => terms[name]),
      failures,
      rows,
    }));
    const chosen = chooseCondition({ total: { failures, rows }, conditions }, { columns });
    return chosen?.terms.map(({ sql }) => sql).join('');
  };

  it.each([
    ['a clear cause', [100, 10_000], { a: [95, 1000] }, 'a'],
    ['too few failures', [4, 10_000], { a: [4, 10] }, undefined],
    ['a slight difference in a large table', [100_000, 10_000_000], { a: [56_000, 5_000_000] }, undefined],
    ['a small part of the failures', [1000, 100_000], { a: [100, 100] }, undefined],
    ['a cause before its decoy', [100, 10_000], { a: [90, 1000], b: [100, 1000], ab: [90, 900] }, 'b'],
    ['a second term that sharpens', [100, 10_000], { a: [100, 3000], b: [100, 2000], ab: [100, 600] }, 'ab'],
    ['one that only trims', [5000, 100_000], { a: [5000, 5200], b: [5000, 90_000], ab: [5000, 5000] }, 'a'],
    ['one that luck could give', [12, 10_000], { a: [12, 100], b: [12, 7000], ab: [12, 70] }, 'a'],
  ])('%s', (_, total, counts, expected) => {
    expect(choose(total, counts)).toBe(expected);
  });

  it('needs more evidence among more columns', () => {
    const counts = { a: [9, 3000] };
    expect([choose([9, 10_000], counts, 5), choose([9, 10_000], counts, 500)]).toEqual(['a', undefined]);
  });
});

describe('a test in SQL', () => {
  const rowsOf = (sql) => findSqlTestRows({ failureQuery: toFailureQuery(sql, [], dialect), check: {}, dialect });

  it.each([
    'select * from s.t where a < 0',
    'select x.id from s.t as x where a not in (select max(a) from u group by b) order by 1 -- the rest',
    'with one as (select * from s.t), two as (select o.* from one o where a < 0) select id from two',
  ])('is related to its table: %s', (sql) => {
    expect(rowsOf(sql)).toMatchObject({ relation: { schema: 's', name: 't' }, all: { from: 's.t' } });
    expect(rowsOf(sql)?.checked).toContain('a');
  });

  it("takes dbt's subquery for the rows that were judged", () => {
    const rows = rowsOf('select * from (select * from s.t where b = 1) dbt_subquery where a < 0');
    expect(rows?.all.from).toContain('where b = 1');
    expect(rows?.checked).not.toContain('b');
  });

  it.each([
    'select * from s.t, s.u',
    'select * from s.t join s.u using (id)',
    'select count(*) from s.t',
    'select distinct a from s.t',
    'select * from s.t limit 5',
    'select * from s.t union all select * from s.t',
    'select * from s.t x (b, a)',
    'select * from generate_series(1, 9)',
    'with t as (select b as a from s.t) select * from t',
  ])('is not: %s', (sql) => {
    expect(rowsOf(sql)).toBeUndefined();
  });
});

it('quotes a name only where it must', () => {
  const names = ['store', 'Store', 'user', 'a b'];
  expect(names.map((name) => readableName(name, dialect))).toEqual(['store', '"Store"', '"user"', '"a b"']);
  expect(['STORE', 'store'].map((name) => readableName(name, snowflakeDialect))).toEqual(['store', '"store"']);
});

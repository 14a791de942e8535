import { describe, expect, test } from 'vitest';
import { postgresDialect } from '../../src/engines/postgres/dialect.js';
import { Lineage } from '../../src/run/lineage.js';

function lineageOf(from, hidden = ['ssn']) {
  const lineage = new Lineage([from], postgresDialect.syntax);
  lineage.hide(hidden);
  return lineage;
}

/** Which of the columns a, b and c may hold the values of ssn. No query has a c, so "abc" means every column. */
const hiddenIn = (query) => {
  const lineage = lineageOf(`(${query}) q`);
  return ['a', 'b', 'c'].filter((name) => lineage.hidesColumn(name)).join('');
};

describe('a query hides', () => {
  test.each([
    'select id as a, b from t',
    'select * from t',
    'select s.t.* from s.t',
    'select * exclude (ssn) from t',
    'select * except (ssn) from t',
    'select distinct * from t',
    'select all * from t',
    'select distinct on (ssn) a from t',
    'select id as ssn, 1 + 1 from t',
    "select 'ssn' as a from t -- ssn",
    'select count(*) as a, id * 2 as b, 2 * (id) from t',
    'select t.id as a, t.t as b from t',
    'select f(id * valid_from) as a, f(id) as knot, f() as b from t',
    'select to_json(id) as a from t',
    'select cast(id as t) as a, 1 as t from t',
    "select doc #> '{x}' as a, query as b from t",
    'select my_columns(1) as a, columns_of(1) as b from t',
    'select id as a from t where ssn in (select 1) order by ssn, f(id)',
    'select id as a from t join u on f(id) = 1 join v using (id)',
    'select extract(year from f(day)) as a from t',
    'select a, ssn from t union select b, ssn from u',
    'select a from t union all select b from u intersect distinct select 1',
    'select a from t union select b from u order by f(1), ssn',
    'with w as (select id from t) select id as a from w',
    'select t.select, 1 as union_, 2 as from from t',
  ])('nothing more: %s', (query) => expect(hiddenIn(query)).toBe(''));

  test.each([
    'select ssn as a, id as b from t',
    'select "SSN" as "A", b from t',
    'select distinct upper(t.ssn) as a, b from t',
    'select distinct on (id) b, ssn as a from t',
    'select [ssn] as a, {x: id} as b from t',
    'select {x: 1, y: ssn} as a, [1, id] as b from t',
    'select (select max(ssn) as ssn from u) as a from t',
    'select ssn * 2 as a from t',
    'select ssn as a union all select 1',
    'select count(ssn) as a from t',
    'select ssn_12 as a, ssn_x as b from t',
    'select "ssn:1" as a, ssn_1x as b from t',
    'select t as a from t',
    'select s.t as a from s.t',
    'select to_json(u) as a from t as u',
    'select row(t.*) as a from t',
    'select f(*) as a from t',
    'select count(t.*) as a, count(*) as b from t',
    'select count(*, 1) as a from t',
    'select f(*, 1) as a, f(1) as b from t',
    'select f(1, * exclude (id)) as a from t',
    'select f(distinct * exclude (id)) as a from t',
    'select id is distinct from ssn as a from t',
    'select t.from || ssn as a from t',
    'select id as from, ssn as a from t',
    'select ssn as a from t union select ssn from u',
    'select ssn as a, b from t except all select id, id from u',
    ...'to_json to_jsonb row_to_json json_agg jsonb_build_array array_agg concat hstore record_out quote_literal'
      .split(' ')
      .map((name) => `select t.${name} as a, t.my_${name} || t.concat_of as b from t`),
  ])('a: %s', (query) => expect(hiddenIn(query)).toBe('a'));

  test('what is made from that in turn, in any order', () => {
    expect(hiddenIn('with w as (select a as b from v), v as (select ssn as a from t) select b from w')).toBe('ab');
  });

  test.each([
    'select upper(ssn) from t',
    'select ssn a from t',
    'select id + ssn from t',
    'select unnest(ssn) as a from t',
    'select t.* as a from t',
    'select * replace (ssn as a) from t',
    'select * exclude (id) rename (ssn as a) from t',
    'select (t).* from t',
    'select f(t).* from t',
    'select a from t union select ssn from u',
    'select a from t intersect select ssn from u',
    'select a from t except select ssn from u',
    'select a from t minus select ssn from u',
    'select 1 from t union select ssn from u',
    'select ssn, a from t union select ssn, ssn from u',
    'select ssn from t union select ssn, ssn from u',
    'select a from t union select * from u',
    'select a from t union (select ssn from u)',
    'select a from t union all table u',
    '(select a from t) union select ssn from u',
    'select a from t as u(a)',
    'select a from t, f(1)',
    'select a from (t cross join f(1))',
    'select a from t join u on true, f(1)',
    'with w(a) as (select ssn from t) select a from w',
    'with w(a) as materialized (select ssn from t) select a from w',
    'with w(a) as not materialized (select ssn from t) select a from w',
    'with w as (select 1) from t',
    'select #1 as a from t',
    "select 'a from t",
    ...'pivot unpivot pivot_wider pivot_longer summarize match_recognize $'.split(' ').map((word) => `${word} t`),
    ...'columns identifier query query_table dblink dblink_exec crosstab crosstab2 table_to_xml query_to_xmlschema ts_stat'
      .split(' ')
      .map((name) => `select 1 from t where ${name}('x')`),
  ])('everything: %s', (query) => expect(hiddenIn(query)).toBe('abc'));
});

test.each([
  ['s.t', 't'],
  ['only t as u left outer join v on x = y right join w using (z), r', 't u v w r'],
  ['t natural full join u cross join lateral v inner join w straight_join x', 't u v w x'],
  ['(t join "U""V" on x)', 't u"v'],
  ['(select a, b from t) q', 't q'],
  ['(from t select a, b) q', 't q'],
  ['(with w as (select 1) select a from w) q', 'w q'],
  ['(select a from t union all select b, c from u)', 't u'],
  ['t join u on f(x, y) and z in (a, b)', 't u'],
  ...'where group having order limit offset fetch qualify window'.split(' ').map((word) => [`t ${word} a, b`, 't']),
])('the relations of %s are %s', (from, names) => {
  expect([...lineageOf(from).relations].join(' ')).toBe(names);
});

test.each([
  ['upper(SSN)', true],
  ['t', true],
  ['t.id', false],
  ['id + 1', false],
  ['ssn_1', false],
  ['*', true],
  ['columns(1)', true],
  ["'unclosed", true],
])('over a table, %s is hidden: %s', (sql, isHidden) => {
  expect(lineageOf('t').hidesExpression(sql)).toBe(isHidden);
});

test('names are compared as Postgres cuts them, in any letter case', () => {
  const long = 'x'.repeat(63);
  expect(lineageOf('t', [`${long}a`]).hidesColumn(`${long.toUpperCase()}b`)).toBe(true);
  expect(lineageOf(`(select ssn as ${long}a from t) q`).hidesColumn(long)).toBe(true);
});

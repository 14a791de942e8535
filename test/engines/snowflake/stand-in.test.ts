import { afterAll, beforeAll, expect, test } from 'vitest';
import { Database } from '../../snowflake-stand-in/database.js';
import { never } from './support.js';

// A stand-in that took any SQL would prove nothing. The expected values are those that Snowflake's reference describes.
let database: Database;
const run = (sql) => database.run(sql, { database: 'DQ', schema: 'PUBLIC', timezone: 'UTC' }, never.signal);

beforeAll(async () => {
  database = await Database.open();
  await database.load('create table public.t as from (values (1, 1), (1, 1), (2, null)) v(a, b)');
});
afterAll(() => database.close());

test('names fold to upper case unless they are quoted', async () => {
  const { rowtype } = await run('select a, "B", a as "a", a as "Mixed ""x""" from "DQ".public."T"');
  expect(rowtype.map(({ name }) => name)).toEqual(['A', 'B', 'a', 'Mixed "x"']);
});

test.each([
  ['select "a" from t', "invalid identifier 'a'"],
  ['select a from "t"', "Object 't' does not exist"],
  ['select x from (select 1 as "x")', "invalid identifier 'X'"],
  ['select 1; select 2', 'statement count 2'],
  ['from t', 'syntax error'],
  ['select `a` from t', 'compilation error'],
  ['select 1 as sample', 'reserved word'],
  ['select now()', 'Unknown function NOW'],
  ['select coalesce(a) from t', 'not listed with 1 arguments'],
  ['select cast(a as hugeint) from t', 'not a listed type'],
  ['select count(*) filter (where a = 1) from t', 'compilation error'],
  ['select a = 1 is not true from t', 'IsNotTrue'],
  ['select distinct on (a) a from t', 'DISTINCT ON'],
  ['select a from t except all select b from t', 'takes no ALL'],
  ["select current_timestamp + interval '1 day' * 2", 'only be added or subtracted'],
  ['select row_number() over () from t', 'requires ORDER BY'],
  ['select exists (select 1 from t)', 'Unsupported subquery'],
  ['select a from t where a in (select b from t limit 1)', 'Unsupported subquery'],
  ['select a in (select b from t) from t', 'Unsupported subquery'],
  ['select a from t where exists (select b from t limit 1)', 'Unsupported subquery'],
  ['select a from t offset 1', 'OFFSET needs LIMIT'],
  ["select trim(both 'x' from 'xa')", 'TRIM takes no'],
  ["select current_timestamp at time zone 'UTC'", 'AtTimeZone'],
  ["select 'a' similar to 'a'", 'SimilarTo'],
  ['select 1 & 2', 'not a listed operator'],
  ['select try_cast(a as float) from t', 'take only text'],
  ['select a / 0 from t', 'Division by zero'],
])('refuses %s', async (sql, words) => {
  await expect(run(sql)).rejects.toThrow(words);
});

test('refuses a list that is too long', async () => {
  await expect(run(`select a in (${Array(16_385).fill(1)}) from t`)).rejects.toThrow('maximum number');
});

test.each([
  ["'a\\tb\\\\c\\'d''e\\d\\x41'", "a\tb\\c'd'edA"],
  ['1 / 3', '0.333333'],
  ['1 / 3000000', '0'],
  ['1::float / 8000000', '1.25e-7'],
  ['(select count(distinct a, b) from t)', '1'],
  ['(select count_if(a > 5) from t)', null],
  ['(select b from t order by b desc limit 1)', null],
  ['(select percentile_cont(0.75) within group (order by a) from t)', '1.5'],
  ["(select listagg(a, '-') within group (order by a desc) from t)", '2-1-1'],
  ['(select hash_agg(a) = hash_agg(a) and count(distinct hash(a, b)) = 2 from t)', '1'],
  ['(select median(x) from (select 0.1 as x union all select 0.4))', '0.25'],
  ["(select array_to_string(array_slice(array_agg(a) within group (order by a desc), 0, 2), '-') from t)", '2-1'],
  ["'a' collate 'en-ci' = 'A'", '1'],
  ["concat('a', null)", null],
  ['greatest(1, null)', null],
  ['cast(1.5 as number)', '2'],
  ["regexp_like('abc', 'b', 'c')", '0'],
  ["'abc' rlike 'a.c'", '1'],
  ["regexp_instr('abc', 'c')", '3'],
  ["regexp_substr('ab12', '[a-z]+(\\\\d)', 1, 1, 'e')", '1'],
  ["regexp_replace('a1b2', '\\\\d')", 'ab'],
  ["to_number(substr(md5('a'), 1, 8), 'XXXXXXXX')", '214005177'],
  ["md5_number_upper64('a')", '919145239626757800'],
  ["to_char(dateadd(month, 1, '2024-01-31'::date))", '2024-02-29'],
  ["dateadd(hour, -1, '2024-01-31'::date)::varchar", '2024-01-30 23:00:00.000'],
  ["to_char('2024-01-31 01:02:03.5'::timestamp, 'YYYY-MM-DD HH24:MI:SS.FF6')", '2024-01-31 01:02:03.500000'],
  ["datediff(hour, '2024-01-01 00:59:00', '2024-01-01 01:00:00')", '1'],
  ["datediff(week, '2024-01-07', '2024-01-08')", '1'],
  ["date_part(epoch_second, convert_timezone('Asia/Tokyo', 'UTC', '1970-01-01 09:01:00'))", '60'],
  [`parse_json('{"a": {"b": ["x"]}}'):a.b[0]::string`, 'x'],
  ['width_bucket(5, 0, 10, 4)', '3'],
])('reads %s', async (sql, value) => {
  expect((await run(`select ${sql}`)).rowset).toEqual([[value]]);
});

import { expect, it } from 'vitest';
import { postgresEngine } from '../support/engines.js';
import { judge, useSandbox } from './harness.js';

const KEY = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const TYPES = {
  code: 'AB',
  key: KEY,
  mood: 'ok',
  flag: 'true',
  doc: '{"a": 1}',
  seen: '2024-01-01 10:00+00',
  amount: '1',
  ratio: '0',
  tags: '{1}',
  span: '1 day',
};

const sandbox = useSandbox(
  postgresEngine,
  `create type mood as enum ('ok', 'sad');
  create table typed (code char(4), key uuid, mood mood, flag boolean, doc jsonb, seen timestamptz, amount numeric,
    ratio float8, tags integer[], span interval);
  insert into typed values
    ('AB', '${KEY}', 'ok', true, '{"a": 1}', '2024-01-01 10:00+00', 1.0, 0, '{1}', '1 day'),
    ('AB ', '${KEY.toUpperCase()}', 'ok', true, '{"a":1.0}', '2024-01-01 12:00+02', 1.00, '-0', '{1}', '24 hours'),
    (' ', '${KEY.replace('11', '12')}', 'sad', false, 'null', 'infinity', 'NaN', 'NaN', '{}', '0'),
    (null, null, null, null, null, null, null, null, null, null);
  create table first_two as select * from typed where flag;
  analyze typed`,
);

/** Each check, and the query by which dbt's rules count its failures. */
function casesOf([column, value]) {
  const [typed, two] = ['typed', 'first_two'].map((name) => `${sandbox().schema}.${name}`);
  const counted = (table) => `(select ${column}, count(*) from ${table} group by 1)`;
  const other = { to: "ref('first_two')", field: column };
  return [
    ['not_null', {}, `select from ${typed} where ${column} is null`],
    ['unique', {}, `select from ${typed} where ${column} is not null group by ${column} having count(*) > 1`],
    [
      'accepted_values',
      { values: [value] },
      `select distinct ${column} from ${typed} where ${column} not in ('${value}')`,
    ],
    [
      'not_accepted_values',
      { values: [value] },
      `select distinct ${column} from ${typed} where ${column} in ('${value}')`,
    ],
    ['accepted_range', { max_value: `'${value}'` }, `select from ${typed} where not ${column} <= '${value}'`],
    ['not_constant', { where: 'flag' }, `select from ${two} having count(distinct ${column}) = 1`],
    ['relationships', other, `select from ${typed} where ${column} not in (select ${column} from ${two})`],
    [
      'cardinality_equality',
      other,
      `(${counted(typed)} except ${counted(two)}) union all (${counted(two)} except ${counted(typed)})`,
    ],
  ].map(([type, args, sql]) => ({ name: `${type}_${column}`, type, args: { ...args, column_name: column }, sql }));
}

it.each([20_000, 0])("Postgres' own types count as in dbt, with large tables from %s rows", async (largeTableRows) => {
  const cases = Object.entries(TYPES).flatMap(casesOf);
  const counts = cases.map(({ sql }) => `(select count(*) from (${sql}) failing)`);
  const [expected] = (await sandbox().open().query(`select ${counts}`)).rows;
  const tests = cases.map(({ name, type, args }) => ({ [type]: { ...args, name } }));
  const models = [{ name: 'typed', tests }, { name: 'first_two' }];
  const results = await judge(sandbox(), { models }, { strict: false, largeTableRows });
  expect(Object.fromEntries(results.map(({ name, failures, message }) => [name, message ?? failures]))).toEqual(
    Object.fromEntries(cases.map(({ name }, at) => [name, Number(expected[at])])),
  );
});

import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { fetchSourceColumns } from '../../src/compile/source.js';
import { WarehouseError } from '../../src/warehouse/errors.js';
import { testEngines } from '../support/engines.js';
import { judge, projectOf, useSandbox } from './harness.js';

const DATA = `
  create table items (id integer, code varchar(12), price decimal(8,2), made_at timestamp null, seen_at timestamp null);
  insert into items values
    (1, 'AB-12', 1.00, '2024-01-01 10:00:00', '2024-01-01 10:00:30'),
    (2, 'ab-12', 2.00, '2024-01-01 10:00:00', '2024-01-01 10:05:00'),
    (3, 'xAB-12', 2.00, '2024-01-01 10:00:00', '2024-01-01 10:05:01'),
    (4, 'AB-12\n', 4.00, '2024-01-01 10:00:00', '2024-01-03 10:00:00'),
    (5, 'zoë', null, null, '2024-01-01 10:00:00'),
    (6, null, null, null, null);`;

const CASES = [
  ['row_count', { min_value: 6, max_value: 6 }, 0],
  ['row_count', { min_value: 7 }, 1],
  ['row_count', { max_value: 0 }, 1],
  ['row_count', { min_value: 2, group_by_columns: 'price' }, 2],
  ['row_count', { min_value: 1, group_by_columns: 'price', where: 'id < 0' }, 1],
  ['row_count', { min_value: '(select row_count from (select 7 as row_count) wanted)' }, 1],
  ['aggregate_range', { column_name: 'price', aggregate: 'mean', min_value: 2.25, max_value: 2.25 }, 0],
  ['aggregate_range', { column_name: 'id', aggregate: 'mean', min_value: 3.51 }, 1],
  ['aggregate_range', { column_name: 'price', aggregate: 'sum', max_value: 8.99 }, 1],
  ['aggregate_range', { column_name: 'price', aggregate: 'min', min_value: 1 }, 0],
  ['aggregate_range', { column_name: 'seen_at', aggregate: 'max', max_value: '2024-01-02' }, 1],
  ['aggregate_range', { column_name: 'price', aggregate: 'distinct_count', min_value: 3, max_value: 3 }, 0],
  ['aggregate_range', { column_name: 'price', aggregate: 'max', max_value: 9, where: 'id > 4' }, 1],
  ['matches_regex', { column_name: 'code', pattern: '[A-Z]{2}-\\d+' }, 4],
  ['matches_regex', { column_name: 'code', pattern: '^[A-Z]{2}-\\d+$', ignore_case: true }, 3],
  ['matches_regex', { column_name: 'code', pattern: 'AB|zo.' }, 4],
  ['matches_regex', { column_name: 'code', pattern: "(?i).*b-12.*|it's" }, 1],
  ['matches_regex', { column_name: 'id', pattern: '[1-5]' }, 1],
  ['matches_regex', { column_name: 'code', pattern: '.*\\bAB\\b.*' }, 3],
  ['text_length', { column_name: 'code', min_value: 3, max_value: 5 }, 2],
  ['text_length', { column_name: 'code', min_value: 4 }, 1],
  ['lag', { start_field: 'made_at', end_field: 'seen_at', interval: 2, datepart: 'day' }, 0],
  ['lag', { start_field: 'made_at', end_field: 'seen_at', interval: 47, datepart: 'hour' }, 1],
  ['lag', { start_field: 'made_at', end_field: 'seen_at', interval: 5, percentile: 50 }, 0],
  ['lag', { start_field: 'made_at', end_field: 'seen_at', interval: 5, percentile: 51 }, 1],
  ['lag', { start_field: 'made_at', end_field: 'seen_at', interval: 5, where: 'id > 4' }, 1],
  [
    'columns_match',
    { columns: { id: 'integer', code: 'varchar', price: 'numeric(8, 2)', made_at: 'timestamp', SEEN_AT: null } },
    0,
  ],
  ['columns_match', { columns: { id: 'text', code: 'varchar', "it's": 'date', price: 'decimal(9,2)' } }, 5],
  ['columns_match', { columns: { id: 'int' }, allow_extra: true }, 0],
];

describe.each(testEngines)('the checks that dbt-utils lacks, on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);

  it('count what fails, with no leniency in dbt mode', async () => {
    const tests = CASES.map(([type, args], at) => ({ [type]: { ...args, name: `c${at}` } }));
    const results = await judge(sandbox(), { models: [{ name: 'items', tests }] }, { strict: false });
    expect(results.map(({ failures, message }, at) => [...CASES[at].slice(0, 2), message ?? failures])).toEqual(CASES);
  });

  it('refuse to run with no bound, in dbt mode too', async () => {
    const projectDir = projectOf(sandbox(), { models: [{ name: 'items', tests: ['row_count'] }] });
    expect((await check({ projectDir, strict: false })).errors[0].message).toContain('could never fail');
  });

  it('find the columns when the catalog is refused', async () => {
    const warehouse = sandbox().open();
    warehouse.describe = () => Promise.reject(new WarehouseError('denied', 'No catalog for this role.'));
    const table = { label: 'items', warehouse: 'main', relation: { name: 'items' } };
    const source = { table, from: `${sandbox().schema}.items`, alias: 'items' };
    const columns = await fetchSourceColumns(source, { warehouse: () => warehouse, log() {} }).finally(() =>
      warehouse.close(),
    );
    expect(columns.map(({ name }) => name.toLowerCase())).toEqual(['id', 'code', 'price', 'made_at', 'seen_at']);
  });

  it("compare the table with its spec's own columns", async () => {
    const columns = [{ name: 'id', data_type: 'date' }, { name: 'code', data_type: 'text' }, { name: 'price' }];
    const [result] = await judge(sandbox(), {
      models: [{ name: 'items', columns, tests: [{ columns_match: { allow_extra: true } }] }],
    });
    expect([result.failures, Object.values(result.samples[0]).slice(0, 2)]).toEqual([1, ['id', 'date']]);
  });
});

import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { serverEngines } from '../support/engines.js';
import { sandboxOf } from '../support/fixtures.js';
import { holds, model, projectOn } from '../support/server-project.js';

const TABLES = `
  create table parts (id int, code varchar(9), digits varchar(9), size double, made date);
  create table parts_copy like parts;
  create table kinds (id int primary key);
  create view numbered as select id, code + 0 as number from parts;
  set sql_mode = '';
  insert into parts values (1, '1', '1', 1, '2024-01-01'), (0, 'abc', '2', 1e50, '0000-00-00');
  insert into parts_copy values (1, '1', '1', 1, '2024-01-01'), (0, 'abc', '2', 1e60, '0000-00-00');
  insert into kinds values (0), (1)`;

const inRange = (name, column_name, more = {}) => ({ accepted_range: { name, column_name, min_value: 0, ...more } });

describe.each(serverEngines.filter(({ name }) => name === 'mysql'))('a value that $name cannot convert', (engine) => {
  test.each([true, false])('lets no built-in check pass, with optimize: %s', async (optimize) => {
    const sandbox = await sandboxOf(engine);
    await sandbox.run(TABLES);
    const parts = model(
      'parts',
      inRange('error_range', 'code'),
      inRange('error_filtered', 'code', { config: { where: 'id < 5' } }),
      { accepted_values: { name: 'error_list', column_name: 'code', values: [0, 1], quote: false } },
      { relationships: { name: 'error_lookup', column_name: 'code', to: "ref('kinds')", field: 'id' } },
      { equality: { name: 'error_huge', compare_model: "ref('parts_copy')", compare_columns: ['size'], precision: 2 } },
      inRange('fail_range', 'code', { min_value: 1 }),
      inRange('pass_digits', 'digits'),
      inRange('pass_cast', 'cast(code as signed)'),
      inRange('pass_own_filter', 'id', { config: { where: 'code = 0' } }),
      inRange('pass_lenient', 'code', { config: { strict: false } }),
      holds('pass_expression', 'code >= 0'),
      { not_null: { name: 'pass_neighbour', column_name: 'code' } },
      { unique: { name: 'pass_zero_date', column_name: 'made' } },
    );
    const models = [parts, model('numbered', inRange('pass_view', 'number')), model('kinds'), model('parts_copy')];
    const { results, errors } = await check({ projectDir: projectOn({ db: sandbox.fields }, models), optimize });
    expect(errors).toEqual([]);
    expect(results.map(({ name, status }) => [name, status])).toEqual(
      results.map(({ name }) => [name, name.split('_')[0]]),
    );
    expect(results).toHaveLength(14);
    expect(results.find(({ name }) => name === 'error_range')?.message).toMatch(/warned that a value is not the/);
  });

  test('is reported with its own statement, and not with the next', async () => {
    const warehouse = (await sandboxOf(engine)).openWith({ threads: 1 });
    expect((await warehouse.query("select 'abc' + 1")).lossyConversion).toBeDefined();
    expect((await warehouse.query('select 1')).lossyConversion).toBeUndefined();
  });
});

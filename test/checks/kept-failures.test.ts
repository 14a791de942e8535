import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { check } from '../../src/api/check.js';
import { postgresEngine, testEngines } from '../support/engines.js';
import { projectOf, useSandbox } from './harness.js';

const DATA = `
  create table notes (id integer, note varchar(20), owner varchar(9));
  insert into notes values (-1, '=1+1', 'ann'), (-2, '', 'ann'), (-3, null, 'bob'), (-4, 'a,"b"', 'bob'), (5, 'fine', 'bob');`;

const specWith = (minimum, config = {}) => ({
  models: [
    {
      name: 'notes',
      columns: [{ name: 'owner', hide_values: true }],
      tests: [
        { accepted_range: { name: '../positive', column_name: 'id', min_value: minimum, ...config } },
        { unique: { name: 'distinct_ids', column_name: 'id' } },
      ],
    },
  ],
});

describe.each(testEngines)('failing rows on $name', (engine) => {
  const sandbox = useSandbox(engine, DATA);
  const query = async (sql) => {
    const warehouse = sandbox().open();
    try {
      return await warehouse.query(sql);
    } finally {
      await warehouse.close();
    }
  };
  const count = async (table) => Number((await query(`select count(*) from ${table}`)).rows[0][0]);

  it('go to a CSV file that a spreadsheet will not run, and that a pass removes', async () => {
    const projectDir = projectOf(sandbox(), specWith(0));
    const failuresDir = join(projectDir, 'out');
    expect((await check({ projectDir, failuresDir })).exit_code).toBe(1);
    expect(readdirSync(failuresDir)).toEqual(['_positive.csv']);
    const [header, ...lines] = readFileSync(join(failuresDir, '_positive.csv'), 'utf8').trimEnd().split('\n');
    expect(header.toLowerCase()).toBe('id,note,owner');
    expect(lines.sort()).toEqual(["-1,'=1+1,*****", '-2,"",*****', '-3,,*****', '-4,"a,""b""",*****']);

    await check({ projectDir: projectOf(sandbox(), specWith(-9)), failuresDir });
    expect(readdirSync(failuresDir)).toEqual([]);
  });

  it("go to dbt's audit schema only when asked, replacing the last run's", async () => {
    const audit = `${sandbox().schema}_dbt_test__audit`;
    await check({ projectDir: projectOf(sandbox(), specWith(0, { alias: 'positive', store_failures: true })) });
    await expect(count(`${audit}.positive`)).rejects.toThrow();

    for (const [minimum, rows] of [
      [0, 4],
      [-2, 2],
    ]) {
      const report = await check({
        projectDir: projectOf(sandbox(), specWith(minimum, { alias: 'positive' })),
        storeFailures: true,
      });
      expect([report.errors, report.exit_code]).toEqual([[], 1]);
      expect([await count(`${audit}.positive`), await count(`${audit}.distinct_ids`)]).toEqual([rows, 0]);
    }
    const { columns } = await query(`select * from ${audit}.distinct_ids`);
    expect(columns.map(({ name }) => name.toLowerCase())).toEqual(['unique_field', 'n_records']);
    await sandbox().run(`drop table ${audit}.positive; drop table ${audit}.distinct_ids; drop schema ${audit}`);
  });

  it('never replace a table under test', async () => {
    const spec = {
      models: [
        { name: 'notes', tests: [{ not_null: { column_name: 'note', config: { alias: 'notes', schema: null } } }] },
      ],
    };
    const projectDir = projectOf(sandbox(), spec, {
      'macros/schema.sql': '{% macro generate_schema_name(custom, node) %}{{ target.schema }}{% endmacro %}',
    });
    const report = await check({ projectDir, storeFailures: true });
    expect(report.errors[0].message).toContain('will not replace it');
    expect([report.exit_code, await count(`${sandbox().schema}.notes`)]).toEqual([2, 5]);
  });
});

describe('a role that may write in the audit schema alone', () => {
  const sandbox = useSandbox(postgresEngine, DATA);

  it('stores failing rows, run after run', async () => {
    const { schema, fields } = sandbox();
    const [role, audit] = [`${schema}_auditor`, `${schema}_dbt_test__audit`];
    await sandbox().run(`create role ${role} login password 'audit-pass-1'; create schema ${audit};
      grant usage on schema ${schema} to ${role}; grant select on notes to ${role};
      grant usage, create on schema ${audit} to ${role}`);
    onTestFinished(() => sandbox().run(`drop schema ${audit} cascade; drop owned by ${role}; drop role ${role}`));
    const limited = { ...sandbox(), fields: { ...fields, user: role, password: 'audit-pass-1' } };
    for (const minimum of [0, -2]) {
      const report = await check({
        projectDir: projectOf(limited, specWith(minimum, { alias: 'positive' })),
        storeFailures: true,
      });
      expect([report.errors, report.exit_code]).toEqual([[], 1]);
    }
    expect((await sandbox().open().query(`select count(*) from ${audit}.positive`)).rows).toEqual([['2']]);
  });
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { testEngines } from '../support/engines.js';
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
  const count = async (table) => {
    const warehouse = sandbox().open();
    try {
      return Number((await warehouse.query(`select count(*) from ${table}`)).rows[0][0]);
    } finally {
      await warehouse.close();
    }
  };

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

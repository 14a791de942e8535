import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { prepareReports, writeReports } from '../../src/report/files.js';
import { shopReport } from '../report/reports.js';
import { runDq, tempProject } from '../support/cli.js';

const INPUTS = {
  'dq.yml': 'warehouses: {db: {type: duckdb, files: data/}}',
  'checks/spec.yml': 'models: [{name: orders, tests: [{not_null: {name: orders, column_name: id}}]}]',
  'checks/empty.yml': '',
  'data/orders.csv': 'id\n1\n',
  'other/events.json': '{"version": 1, "results": [{"id": 1}]}',
  'other/export.dat': 'id|name\n',
  'other/shop.duckdb': '\0\0\0\0\0\0\0\0DUCK',
  'other/m.sql': '{% macro m() %}{% endmacro %}',
  'other/docs.md': '{% docs a %}A{% enddocs %}',
  'other/manifest.json': '{"metadata": {"dbt_schema_version": "https://schemas.getdbt.com/dbt/manifest/v12.json"}}',
};
const FORMATS = ['json', 'junit', 'markdown', 'html', 'run-results', 'metrics'];

test.each(Object.keys(INPUTS))('no report replaces %s, under any name', async (file) => {
  const dir = tempProject(INPUTS);
  symlinkSync(join(dir, file), join(dir, 'link.xml'));
  for (const path of [join(dir, file), `${dir}/checks/../${file}`, join(dir, 'link.xml')]) {
    await expect(prepareReports({ junit: path })).rejects.toThrow('is not a report');
  }
});

test.each(FORMATS)('an earlier --%s report is replaced, whatever its name', async (format) => {
  const dir = tempProject({ empty: '' });
  for (const name of ['empty', 'report', 'report.json', 'report.yml']) {
    const paths = { [format]: join(dir, name) };
    await prepareReports(paths);
    expect(await writeReports(shopReport(), paths)).toEqual([]);
    await expect(prepareReports(paths)).resolves.toBeUndefined();
  }
});

test('only the JSON report replaces the baseline', async () => {
  const baseline = join(tempProject(), 'base.json');
  await writeReports(shopReport(), { json: baseline });
  await expect(prepareReports({ json: baseline }, [baseline])).resolves.toBeUndefined();
  await expect(prepareReports({ junit: baseline }, [baseline])).rejects.toThrow('this run reads that file');
});

test('the command refuses before it reads a project, even a broken one', async () => {
  const cwd = tempProject({ ...INPUTS, 'dq.yml': '[' });
  expect((await runDq(['check', '--json', 'data/orders.csv'], { cwd })).code).toBe(2);
  expect(readFileSync(join(cwd, 'data/orders.csv'), 'utf8')).toBe('id\n1\n');
});

test('failing rows neither replace nor delete a data file', async () => {
  const projectDir = tempProject({ ...INPUTS, 'out/orders.csv': 'of an earlier run' });
  symlinkSync(join(projectDir, 'data'), join(projectDir, 'link'));
  for (const folder of ['data', 'link']) {
    const { errors } = await check({ projectDir, failuresDir: join(projectDir, folder) });
    expect(errors[0].message).toContain('the project reads that file');
  }
  expect(readFileSync(join(projectDir, 'data/orders.csv'), 'utf8')).toBe('id\n1\n');
  expect((await check({ projectDir, failuresDir: join(projectDir, 'out') })).exit_code).toBe(0);
});

import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { jsonReport } from '../../src/report/formats/json.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';

const CHECKS = {
  accepted_values: { column_name: 'status', values: ['paid'] },
  unique: { column_name: 'id' },
  not_null_proportion: { column_name: 'amount', at_least: 0.9 },
  row_count: { max_value: 2 },
  aggregate_range: { column_name: 'amount', aggregate: 'mean', min_value: 100 },
};
const SPEC = {
  models: [{ name: 'orders', tests: Object.entries(CHECKS).map(([type, given]) => ({ [type]: given })) }],
};
const BEFORE = "(1, 'paid', 50), (1, 'lost', 50), (1, 'lost', null), (2, 'paid', null)";

describe.each(testEngines)('on $name, a known failure whose count stays 1', (engine) => {
  const sandbox = useSandbox(engine, 'create table orders (id integer, status varchar(9), amount decimal(8, 2))');

  async function run(rows, options) {
    await sandbox().run(`delete from orders; insert into orders values ${rows}`);
    return check({ projectDir: projectOf(sandbox(), SPEC), env: {}, ...options });
  }

  test.each([
    ['stays known on the same data', BEFORE, 'warn'],
    ['stays known on better data', "(1, 'paid', 60), (1, 'lost', 60), (2, 'paid', null)", 'warn'],
    ['fails on worse data', `${BEFORE}, (1, 'lost', 20), (1, 'lost', null), (1, 'lost', null)`, 'fail'],
    ['fails when every value is gone', `${"(1, 'lost', null), ".repeat(4)}(1, 'lost', null)`, 'fail'],
  ])('%s', async (_, rows, status) => {
    const before = await run(BEFORE);
    expect(before.results.map((result) => result.rows_at_fault ?? result.off_by)).toEqual([2, 3, 0.4, 2, 50]);
    const baseline = join(tempProject({ 'main.json': jsonReport(before) }), 'main.json');
    const { results } = await run(rows, { baseline });
    expect(results.map((result) => [result.type, result.status, result.failures])).toEqual(
      Object.keys(CHECKS).map((type) => [type, status, 1]),
    );
  });
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { consoleReport } from '../../src/report/formats/console.js';
import { githubAnnotations } from '../../src/report/formats/github.js';
import { htmlReport } from '../../src/report/formats/html/page.js';
import { junitReport } from '../../src/report/formats/junit.js';
import { markdownReport } from '../../src/report/formats/markdown.js';
import { runResultsReport } from '../../src/report/formats/run-results.js';
import { RunAbortedError } from '../../src/results/exit-codes.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { tempProject } from '../support/cli.js';
import { postgresEngine } from '../support/engines.js';

const flags = Array.from({ length: 300 }, (_, at) => `(hashint4(n * 1000 + ${at}) & 7) > 0 as flag_${at}`);
const SQL = `
  create table orders as
  select n as id, n % 5 as store, 'shop ' || n % 5 as shop, case when n % 5 <> 2 then 'a' end as email,
    date '2025-01-01' + n / 20 as day, n % 20 as line, case when n / 20 not in (7, 8) then 1 end as amount
  from generate_series(0, 499) n;
  create table reloaded as select day, line from orders union all select day, line from orders where day = '2025-01-09';
  create table copied as select id, shop from orders union all select 7, 'shop 2' from generate_series(1, 50);
  create view broken as select id, email, cast(shop as integer) as number from orders;
  create table wide as select ${flags}, n % 2 as half, n % 3 as third, case when n % 6 > 0 then 1 end as email
  from generate_series(1, 600) n;
  create table growing as select id, shop, case when id % 100 > 0 then 'a' end as email from orders`;
const EMAIL = { not_null: { column_name: 'email' } };

describe('--why', () => {
  const sandbox = useSandbox(postgresEngine, SQL);
  const projectWith = (model, tests = [EMAIL]) =>
    projectOf(sandbox(), { models: [{ name: 'orders', tests, ...model }] });
  const run = (model, options = {}, tests = undefined) =>
    check({ projectDir: projectWith(model, tests), why: true, ...options });
  const conditionOf = async (...given) => (await run(...given)).results[0].why?.condition;

  it('is in every report, and not in the history', async () => {
    const history = tempProject({});
    const report = await run({ hide_values: ['store'] }, { history });
    const wide = { color: false, width: 200 };
    const texts = [consoleReport(report, wide), githubAnnotations(report, '.'), markdownReport(report)];
    for (const text of [...texts, htmlReport(report, []), junitReport(report), runResultsReport(report)]) {
      expect(text).toMatch(/all 100 failing rows match shop = \S+shop 2\S+, against 20%(25)? of all rows/);
    }
    const stored = readdirSync(history, { recursive: true }).filter((name) => name.endsWith('.json'));
    expect(stored.map((name) => readFileSync(join(history, name), 'utf8').includes('shop 2'))).toEqual([false]);
  });

  it('names no column that is made from a hidden one, and nothing without samples', async () => {
    const sql = `select id, email, store * 10 as tenfold from ${sandbox().schema}.orders`;
    expect(await conditionOf({ sql })).toBe('tenfold = 20');
    expect(await conditionOf({ sql, hide_values: ['store'] })).toBeUndefined();
    expect(await conditionOf({}, { samples: 0 })).toBeUndefined();
  });

  it('finds a period that has ended, and the day that was loaded twice', async () => {
    const period = await conditionOf({}, {}, [{ not_null: { column_name: 'amount' } }]);
    expect(period).toBe("day >= '2025-01-08' and day < '2025-01-10'");
    const key = { unique_combination_of_columns: { combination_of_columns: ['day', 'line'] } };
    expect(await conditionOf({ name: 'reloaded' }, {}, [key])).toBe("day = '2025-01-09'");
  });

  it('takes the copies of one row for one failure', async () => {
    const [result] = (await run({ name: 'copied' }, {}, [{ unique: { column_name: 'id' } }])).results;
    expect([result.rows_at_fault, result.why]).toEqual([51, undefined]);
  });

  it('finds a pair among 300 columns, in three queries', async () => {
    const [without, explained] = [await run({ name: 'wide' }, { why: false }), await run({ name: 'wide' })];
    expect(explained.results[0].why?.condition).toBe('half = 0 and third = 0');
    expect(explained.queries - without.queries).toBeLessThanOrEqual(3);
  });

  it('spends one of the three on listing the columns of a query', async () => {
    const model = { sql: `select * from ${sandbox().schema}.wide` };
    expect((await run(model)).queries - (await run(model, { why: false })).queries).toBe(3);
  });

  it('explains orphans whose parent is in another warehouse', async () => {
    const tests = [{ relationships: { column_name: 'line', to: "ref('lines')", field: 'id' } }];
    const projectDir = tempProject({
      'dq.yml': JSON.stringify({ warehouses: { main: sandbox().fields, drops: { type: 'duckdb', files: 'data/' } } }),
      'data/lines.csv': ['id', ...Array.from({ length: 20 }, (_, id) => id).filter((id) => id % 5 !== 4)].join('\n'),
      'checks/spec.yml': JSON.stringify({
        models: [
          { name: 'orders', tests },
          { name: 'lines', warehouse: 'drops' },
        ],
      }),
    });
    const { results } = await check({ projectDir, why: true });
    expect(results[0].why).toMatchObject({ condition: 'store = 4', failures: 100, rows: 100, total_rows: 500 });
  });

  it('still runs after --fail-fast', async () => {
    expect(await conditionOf({}, { failFast: true })).toBe('store = 2');
  });

  it('turns an error into a note that quotes no value', async () => {
    const { exit_code, results } = await run({ name: 'broken' }, {}, [
      { not_null: { column_name: 'email', severity: 'warn' } },
    ]);
    expect([exit_code, results[0].status]).toEqual([0, 'warn']);
    expect(results[0].why_note).toMatch(/search failed: .*invalid input syntax/);
    expect(results[0].why_note).not.toContain('shop');
  });

  it("keeps the exit code when the run's time ends during the search", async () => {
    const clock = new AbortController();
    const timeout = new RunAbortedError('Time is up.', 2, 'run_timeout');
    const trace = (line) => line.includes('dq_why') && clock.abort(timeout);
    const { exit_code, errors, results } = await run({}, { signal: clock.signal, trace });
    expect([exit_code, errors, results[0].status]).toEqual([1, [], 'fail']);
    expect(results[0].why_note).toContain('search failed');
  });

  it('explains anomalies that learn from runs: a failing group, and a surge of NULLs', async () => {
    const projectDir = projectWith({ name: 'growing' }, [
      { anomaly: { name: 'nulls', measure: 'null_share', column_name: 'email', min_history: 3 } },
      { anomaly: { name: 'volume', group_by_columns: 'shop', min_history: 3 } },
    ]);
    const history = tempProject({});
    const runOn = (day) => check({ projectDir, history, why: true, asOf: new Date(Date.UTC(2025, 0, day)) });
    for (const day of [1, 2, 3, 4]) await runOn(day);
    await sandbox().run(
      "update growing set email = null where shop = 'shop 3'; delete from growing where shop = 'shop 1'",
    );
    const { results } = await runOn(5);
    expect(results.map(({ why }) => [why?.condition, why?.rows])).toEqual([
      ["shop = 'shop 3'", 100],
      ["shop = 'shop 1'", 0],
    ]);
  });
});

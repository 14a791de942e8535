import { beforeAll, describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { projectOf, useSandbox } from '../checks/harness.js';
import { allEngines } from '../support/engines.js';
import { dialectOf } from '../support/sandbox.js';
import { eventsSql, ODD_VALUE } from './tables.js';

const test = (type, name, settings) => ({ [type]: { name, ...settings } });
const notNull = (name, column_name, config = {}) => test('not_null', name, { column_name, config });
const TESTS = [
  notNull('pair', 'email'),
  notNull('filtered', 'email', { where: "app_version = '4.7'", severity: 'warn' }),
  notNull('hidden', 'email', { hide_values: ['app_version'] }),
  notNull('spread', 'spread'),
  notNull('few', 'few'),
  test('accepted_range', 'since', { column_name: 'amount', min_value: 0 }),
  test('accepted_values', 'integer', { column_name: 'status', values: ['paid'] }),
  test('relationships', 'orphans', { column_name: 'customer_id', to: "ref('customers')", field: 'id' }),
  test('expression_is_true', 'odd', { expression: 'quantity > 0' }),
  test('expression_is_true', 'flag', { expression: 'price > 0' }),
  test('unique', 'repeats', { column_name: 'code' }),
  test('sequential_values', 'window', { column_name: 'ticket', interval: 2 }),
];
const SQL_TESTS = {
  'tests/in_sql.sql': "with lost as (select * from {{ ref('events') }} e where e.status = 'lost') select id from lost",
  'tests/grouped.sql': "select id from {{ ref('events') }} where status = 'lost' group by id",
};

describe.each(allEngines)('--why for checks of rows on $name', (engine) => {
  const dialect = dialectOf(engine.name);
  // Redshift's stand-in is filled through Postgres, where a backslash is no escape.
  const sandbox = useSandbox(engine, eventsSql(engine.name === 'redshift' ? dialectOf('postgres') : dialect));
  const run = async (tests, options = {}, files = {}) => {
    const projectDir = projectOf(sandbox(), { models: [{ name: 'events', tests }, { name: 'customers' }] }, files);
    const report = await check({ projectDir, ...options });
    return { ...report, byName: Object.fromEntries(report.results.map((result) => [result.name, result])) };
  };
  let explained: Awaited<ReturnType<typeof run>>;
  beforeAll(async () => {
    explained = await run(TESTS, { why: true }, SQL_TESTS);
  });

  it('names the cause, and none where there is none', () => {
    const found = explained.results.map(({ name, status, why, why_note }) => [
      name,
      why_note ?? why?.condition ?? status,
    ]);
    expect(Object.fromEntries(found)).toEqual({
      pair: "platform = 'android' and app_version = '4.7'",
      filtered: "platform = 'android'",
      hidden: "platform = 'android'",
      spread: 'fail',
      few: 'fail',
      since: "created_at >= '2025-03-22'",
      integer: 'store = 3',
      orphans: 'channel is null',
      odd: `/*{% raw %}*/ ${dialect.quote('order')} = ${dialect.text(ODD_VALUE)} /*{% endraw %}*/`,
      flag: expect.stringMatching(/^is_trial = (true|1)$/),
      repeats: 'store = 2',
      window: 'store = 5',
      in_sql: 'store = 3',
      grouped: 'fail',
    });
  });

  it('counts the rows of the table, within the where', () => {
    const { hidden, filtered, orphans, repeats } = explained.byName;
    expect(hidden.why).toMatchObject({ failures: 102, rows: 300, total_failures: 102, total_rows: 1000 });
    expect(filtered.why).toMatchObject({ failures: 102, rows: 102, total_rows: 340 });
    // The parent has its one key ten times.
    expect(orphans.why).toMatchObject({ failures: 200, rows: 200, total_rows: 1000 });
    expect(repeats).toMatchObject({ failures: 14, why: { failures: 140, total_failures: 140 } });
  });

  it("gives conditions that select those rows in a spec's where", async () => {
    const found = explained.results.filter(({ name, why }) => why && name !== 'filtered');
    const counters = found.map(({ name, why }) =>
      test('expression_is_true', name, { expression: 'id < 0', config: { where: why.condition } }),
    );
    const pasted = await run(counters, { samples: 0 });
    expect(found.map(({ name }) => pasted.byName[name].failures)).toEqual(found.map(({ why }) => why.rows));
  });
});

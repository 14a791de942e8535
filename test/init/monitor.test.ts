import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { duckdbTestEngine } from '../support/duckdb-sandbox.js';
import type { Sandbox } from '../support/sandbox.js';
import { editorFindings, filesIn, initialised } from './shop.js';

const AS_OF = new Date('2024-03-06T06:00Z');

/** A query of 40 rows a day for the days before `AS_OF`. `ago` is 1 for the last of them, and `t` is the row's time. */
const daily = (columns, days = 30, where = 'true') => `
  select ${columns} from (
    select ago, n, timestamp '2024-03-06' - to_days(ago::int) + to_minutes(30 * n) as t
    from range(1, ${days + 1}) days(ago), range(40) items(n)) where ${where}`;

const TABLES = {
  several_times: daily(
    't + interval 9 day as due_at, t - interval 30 year as birth_date, t as updated_at, t as created_at',
  ),
  text_times: daily(`strftime(t, '%Y-%m-%dT%H:%M:%SZ') as "Sold At"`),
  day_numbers: daily(`strftime(t, '%Y%m%d')::int as date_key`),
  bad_text: daily(`case when n = 39 and ago = 20 then '2024-13-45' else t::text end as sold`),
  partial: daily('t', 30, 'ago > 1 or n < 15'),
  young: daily('t', 5),
  sparse: daily('t', 90, 'n < 2 + ago % 3'),
  totals: daily('t::date as day, 900 + ago * 37 % 200 as revenue', 40, 'n = 0'),
  lagging_totals: daily('t::date as day', 40, 'n = 0 and ago > 1'),
  weekday_totals: daily('t::date as day', 40, 'n = 0 and isodow(t) < 6'),
  store_totals: daily(`t::date as day, 's' || n as store`, 40, 'n < 6'),
  events:
    daily(`t, case when n < 19 then 500 + n * ago end as amount_cents`, 20) +
    ' union all ' +
    daily('t, case when n < 5 then 700 end', 20),
  rentals: daily('t', 40, 'n in (0, 39) or hash(n, ago) % 10 < 4 + ago % 5'),
  labels: daily(`t, 'd' || (n % 30) as dept, monthname(t) as sold_in, strftime(t, 'export_%Y%m.csv') as origin,
    epoch(t)::bigint as unix, (n * n * n + 1) / 100 as amount`),
  retired: daily('t', 90, 'ago > 40'),
  shipments: daily(`t, case when ago = 1 then 'open' else 'done' end as status`),
  sale: `${daily('t', 40)} union all ${daily('t', 9, 'ago > 6')}`,
  places: `select 1990 + n % 30 as year, 1990 + n % 30 as built, 10000 + n as fips, n as userid, n % 2 as active,
    1 + n % 5 as rating, 40 + n / 100 as lat, 20 + n as width from range(300) items(n)`,
  nation: 'select n as n_nationkey from range(25) items(n)',
  supplier: 'select n as s_suppkey, n % 25 as s_nationkey from range(100) items(n)',
};

describe('the monitor that dq init drafts', () => {
  let sandbox: Sandbox;
  let project: Awaited<ReturnType<typeof initialised>>;
  const specOf = (name) => project.specs.find(({ model }) => model.name === name);
  const checksOf = (name, type) => specOf(name).checks.filter((check) => check.type === type);
  const volumeOf = (name) => checksOf(name, 'anomaly').find(({ isVolume }) => isVolume)?.arguments;
  beforeAll(async () => {
    sandbox = await duckdbTestEngine.createSandbox();
    await sandbox.run(
      Object.entries(TABLES)
        .map(([name, query]) => `create table ${name} as ${query}`)
        .join(';'),
    );
    project = await initialised({ url: sandbox.url, asOf: AS_OF });
  }, 120_000);
  afterAll(() => sandbox?.drop());

  it('passes as it stands, and has freshness for the monitor recipe', async () => {
    const { results, exit_code } = await project.check({ asOf: AS_OF, freshness: true });
    expect([exit_code, project.warnings, editorFindings(project.projectDir)]).toEqual([0, [], []]);
    const others = results.filter(({ status }) => status !== 'pass');
    expect(new Set(others.map(({ table, status }) => `${table} ${status}`))).toEqual(new Set(['young skipped']));
    const stale = await project.check({ asOf: new Date('2024-03-08T06:00Z'), freshness: 'only' });
    expect(stale.results.filter(({ status }) => status === 'fail').map(({ table }) => table)).toEqual(
      expect.arrayContaining(['several_times', 'text_times', 'day_numbers', 'sparse']),
    );
  });

  it('counts rows by the time that does not change, in any type', () => {
    expect(['several_times', 'text_times', 'day_numbers'].map((name) => volumeOf(name).time_column)).toEqual([
      'created_at',
      '"\\"Sold At\\""',
      'date_key',
    ]);
    expect(checksOf('several_times', 'recency')[0].arguments.field).toBe('updated_at');
  });

  it('suits the buckets to the table', () => {
    expect(volumeOf('partial').delay).toBe('1 day');
    expect(volumeOf('young').min_history).toBe('14');
    expect(volumeOf('sparse').bucket).toBe('week');
    // Three days of doubled rows are one incident, which loosens nothing.
    expect(volumeOf('sale')).toEqual({ name: 'sale_rows_per_day', time_column: 't', tolerance_factor: '1.3' });
  });

  it('lists many settled labels, but no months or files, and bounds no time or amount near 0', () => {
    expect(checksOf('labels', 'accepted_values').map(({ column }) => column)).toEqual(['dept']);
    expect(
      checksOf('labels', 'anomaly')
        .map(({ subject }) => subject)
        .join(),
    ).not.toMatch(/sold_in|origin|unix/);
    expect(checksOf('labels', 'accepted_range').map((check) => [check.column, check.arguments.min_value])).toEqual([
      ['amount', '0'],
      ['amount', undefined],
    ]);
  });

  it('says what it cannot watch', () => {
    const files = filesIn(project.projectDir);
    expect(files['checks/retired.yml']).toContain('(t shows no regular new rows after 2024-01-25)');
    expect(files['checks/bad_text.yml']).toContain('(no column says when a row arrived)');
    expect(files['checks/shipments.yml']).toContain('mix of status (the newest rows differ from older ones)');
  });

  it('bounds no year, id, flag or rating', () => {
    const ranges = specOf('places').checks.filter(({ type }) => /range/.test(type));
    expect(new Set(ranges.map(({ column }) => column))).toEqual(new Set(['lat', 'width']));
    expect(ranges.find(({ column }) => column === 'lat').arguments).toEqual({ min_value: '-90', max_value: '90' });
  });

  it('finds keys whose names are run together', () => {
    expect(checksOf('supplier', 'relationships')).toMatchObject([{ arguments: { field: 'n_nationkey' } }]);
  });

  it('notices incidents in daily summaries, small days and columns that are mostly NULL', async () => {
    expect(volumeOf('lagging_totals').delay).toBe('1 day');
    await sandbox.run(`insert into totals select * from totals where day = '2024-03-05';
      delete from weekday_totals where day = '2024-03-05';
      delete from store_totals where day = '2024-03-05' and store = 's2';
      delete from rentals where t >= '2024-03-05 11:00';
      update events set amount_cents = amount_cents // 100 where t >= '2024-03-05'`);
    const { results } = await project.check({
      asOf: AS_OF,
      select: ['totals', 'weekday_totals', 'store_totals', 'events', 'rentals'],
    });
    expect(results.filter(({ status }) => status === 'fail').map(({ name }) => name)).toEqual(
      expect.arrayContaining([
        'totals_rows_per_day',
        'weekday_totals_missing_days',
        'store_totals_rows_by_store',
        'events_size_of_amount_cents',
        'rentals_hours_per_day',
      ]),
    );
  });

  it('follows the newest rows of data that has ended, unless a run has --as-of or it resumes', async () => {
    const ended = await duckdbTestEngine.createSandbox();
    try {
      await ended.run(`create table sales as ${daily('t')}; create table retired as ${TABLES.retired}`);
      const { check } = await initialised({ url: ended.url });
      const failed = async (options) =>
        (await check(options)).results.filter(({ status }) => status !== 'pass').map(({ name }) => name);
      expect(await failed()).toEqual([]);
      expect(await failed({ asOf: new Date('2024-03-07T06:00Z') })).toContain('sales_rows_per_day');
      await ended.run(`insert into sales ${daily('t + interval 1 day', 1, 'n < 20')}`);
      expect(await failed()).toEqual(['sales_rows_per_day']);
      // It is filled again, but is two days late.
      await ended.run(`insert into sales ${daily(`t + (current_date - date '2024-03-08') * interval 1 day`)}`);
      expect(await failed()).toContain('sales_missing_days');
    } finally {
      await ended.drop();
    }
  });
});

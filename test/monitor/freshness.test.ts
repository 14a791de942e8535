import { describe, expect, test } from 'vitest';
import { check } from '../../src/api/check.js';
import { withWarehouses } from '../../src/run/warehouses.js';
import { judge, useSandbox } from '../checks/harness.js';
import { DBT, DQ, load, problemsIn, resolved } from '../project/projects.js';
import { tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';

const hours = (count) => ({ count, period: 'hour' });
const BOUNDS = { warn_after: hours(1), error_after: hours(2) };
const specOf = (source, table = {}) =>
  JSON.stringify({ sources: [{ name: 's', ...source, tables: [{ name: 't', ...table }] }] }, null, 1);

/** `field warn error where`, the message of its error, or undefined if there is no such check. */
async function settled(source, table, folders = '') {
  const project = await load({
    ...DBT,
    'dbt_project.yml': `${DBT['dbt_project.yml']}\n${folders}`,
    'models/s.yml': specOf(source, table),
  });
  expect(project.checks).toEqual([]);
  const [one] = project.freshnessChecks;
  const outcome = await withWarehouses(project.warehouses, {}, async (runtime) =>
    one?.resolve(runtime).catch((error) => error),
  );
  if (!outcome?.body) return outcome?.message;
  const { arguments: bound, where } = outcome.body;
  const values = ['field', 'warn_after_seconds', 'error_after_seconds'].map(
    (key) => bound.values.get(key)?.text ?? '-',
  );
  return [...values, where].filter(Boolean).join(' ');
}

describe("dbt's inheritance", () => {
  const source = { loaded_at_field: 'at', freshness: { ...BOUNDS, filter: 'a' } };
  const FOLDER = 'sources:\n  +loaded_at_field: f\n  +freshness: {error_after: {count: 1, period: day}}';
  test.each([
    ['from the source', source, {}, 'at 3600 7200 a'],
    ['under config', { config: source }, { config: { freshness: { warn_after: hours(0) } } }, 'at 0 7200 a'],
    [
      'under meta.dq',
      { meta: { dq: source } },
      { config: { meta: { dq: { freshness: { filter: 'b' } } } } },
      'at 3600 7200 b',
    ],
    ['null drops one bound', source, { freshness: { error_after: null, filter: null } }, 'at 3600 - a'],
    ['null drops all', source, { config: { freshness: null } }, undefined],
    [
      'bounds after null do not merge with earlier ones',
      { ...source, config: { freshness: null } },
      { freshness: { warn_after: hours(3) } },
      'at 10800 -',
    ],
    ['a field alone is no check', { loaded_at_field: 'at' }, {}, undefined],
    ["the table's query beats the source's field", source, { loaded_at_query: 'select 1' }, 'max_loaded_at 3600 7200'],
    [
      "the table's field beats the source's query",
      { freshness: BOUNDS, loaded_at_query: 'q' },
      { loaded_at_field: 'b' },
      'b 3600 7200',
    ],
    ['from the project file', {}, {}, 'f - 86400', FOLDER],
    ["a spec's bounds replace the project file's", {}, { freshness: { warn_after: hours(1) } }, 'f 3600 -', FOLDER],
    ["null beats the project file's", { freshness: null }, {}, undefined, FOLDER],
    ["the tests' settings do not reach it", source, {}, 'at 3600 7200 a', 'data_tests: {+enabled: false, +where: x}'],
  ])('%s', async (_, source, table, expected, folders = '') => {
    expect(await settled(source, table, folders)).toBe(expected);
  });

  test.each([
    [{ freshness: BOUNDS }, {}, 'nothing says when its rows were loaded'],
    [source, { loaded_at_field: null }, 'nothing says when its rows were loaded'],
    [source, { freshness: { error_after: { count: 1 } } }, 'needs a count and a period'],
    [source, { freshness: { error_after: { count: 1, period: 'week' } } }, 'must be one of minute, hour, day'],
    [{ loaded_at_field: 'at', freshness: { eror_after: hours(1) } }, {}, 'Unknown key "eror_after"'],
    [source, { loaded_at_field: 'a', loaded_at_query: 'q' }, 'are both set'],
    [source, { loaded_at_query: 'q', freshness: { group_by_columns: ['a'] } }, 'has no groups'],
  ])(
    'a mistake is an error of that check in a dbt project, and of the run in a dq project: %#',
    async (source, table, message) => {
      expect(await settled(source, table)).toContain(message);
      expect(await problemsIn({ ...DQ, 'checks/s.yml': specOf(source, table) })).toEqual([
        expect.stringContaining(message),
      ]);
    },
  );

  test("a model's build_after is dbt's affair, and a dq project's model can have bounds", async () => {
    const spec = (freshness) =>
      JSON.stringify({ models: [{ name: 'm', config: { loaded_at_field: 'at', freshness } }] });
    const dbt = await load({ ...DBT, 'models/m.sql': 'select 1', 'models/m.yml': spec({ build_after: hours(1) }) });
    expect(dbt.freshnessChecks).toEqual([]);
    expect((await load({ ...DQ, 'checks/m.yml': spec(BOUNDS) })).freshnessChecks.map(({ name }) => name)).toEqual([
      'freshness_m',
    ]);
  });
});

test('is selected through its source, as in dbt', async () => {
  const tables = [
    { name: 'a', tags: ['hot'], columns: [{ name: 'id', tests: [{ not_null: { name: 'nn' } }] }] },
    { name: 'b' },
  ];
  const project = await load({
    ...DBT,
    'models/staging/s.yml': JSON.stringify({
      sources: [{ name: 's', loaded_at_field: 'at', freshness: BOUNDS, tables }],
    }),
    'models/staging/m.sql': "select * from {{ source('s', 'b') }}",
  });
  const names = (selection) => project.select({ freshness: 'only', ...selection }).checks.map(({ name }) => name);
  expect(names({})).toEqual(['freshness_s_a', 'freshness_s_b']);
  expect(names({ select: ['tag:hot'], indirectSelection: 'empty' })).toEqual(['freshness_s_a']);
  expect(names({ select: ['+m'] })).toEqual(['freshness_s_b']);
  expect(names({ select: ['m', 'staging', 'test_type:generic'] })).toEqual([]);
  expect(names({ select: ['freshness_s_b'] })).toEqual(['freshness_s_b']);
  expect(names({ exclude: ['source:s.a'] })).toEqual(['freshness_s_b']);
  expect(names({ select: ['source:s.a'], freshness: true })).toEqual(['freshness_s_a', 'nn']);
  expect(names({ freshness: false })).toEqual(['nn']);
});

test('nothing to measure, or only freshness without the flag, is exit 2', async () => {
  const run = (source, freshness) =>
    check({ projectDir: tempProject({ ...DQ, 'checks/s.yml': specOf(source) }), env: {}, freshness });
  expect(await run({}, 'only')).toMatchObject({
    exit_code: 2,
    errors: [{ message: 'No table has freshness bounds.' }],
  });
  expect(await run({ loaded_at_field: 'at', freshness: BOUNDS }, false)).toMatchObject({
    exit_code: 2,
    errors: [{ hint: 'Run `dq freshness`, or add --freshness.' }],
  });
});

test('columns_match gets the columns of the spec', async () => {
  const spec =
    'models: [{name: m, tests: [{columns_match: {name: c}}], columns: [{name: a, data_type: int}, {name: b}]}]';
  const { c } = await resolved({ ...DQ, 'checks/m.yml': spec });
  expect(c.body.declaredColumns).toEqual([{ name: 'a', type: 'int' }, { name: 'b' }]);
});

describe.each(testEngines)('on $name', (engine) => {
  const sandbox = useSandbox(engine, 'create table loads (shop varchar(9), loaded timestamp, load_day date)');

  test('the newest row is held against both bounds', async () => {
    await sandbox().run(`insert into loads values ('north', '2025-03-02 11:30:00', '2025-03-02'),
      ('south', '2025-03-02 10:30:00', '2025-03-01'), ('west', '2025-03-02 07:00:00', '2025-02-27'),
      ('ahead', '2031-01-01 00:00:00', null), ('blank', null, null)`);
    const only = (shop) => ({ freshness: { filter: `shop = '${shop}'` } });
    const tables = {
      fresh: only('north'),
      late: only('south'),
      stale: only('west'),
      empty: only('none'),
      blank: only('blank'),
      ahead: only('ahead'),
      whole: {},
      grouped: { freshness: { group_by_columns: ['shop'], filter: "shop in ('north', 'south', 'west')" } },
      dated: { loaded_at_field: 'load_day', freshness: { error_after: { count: 1, period: 'day' } } },
      queried: { loaded_at_query: "select max(loaded) from {{ this }} where shop = 'south';" },
    };
    const source = {
      name: 's',
      schema: sandbox().schema,
      loaded_at_field: 'loaded',
      freshness: BOUNDS,
      tables: Object.entries(tables).map(([name, table]) => ({ name, identifier: 'loads', ...table })),
    };
    const results = await judge(
      sandbox(),
      { sources: [source] },
      { freshness: 'only', asOf: new Date('2025-03-02T12:00Z') },
    );
    expect(results.map((one) => `${one.name} ${one.status} ${one.failures ?? one.message} ${one.age_seconds}`)).toEqual(
      [
        'freshness_s_fresh pass 0 1800',
        'freshness_s_late warn 1 5400',
        'freshness_s_stale fail 1 18000',
        'freshness_s_empty fail 1 undefined',
        'freshness_s_blank fail 1 undefined',
        'freshness_s_ahead fail 1 undefined',
        'freshness_s_whole pass 0 1800',
        'freshness_s_grouped fail 2 18000',
        'freshness_s_dated warn 1 43200',
        'freshness_s_queried warn 1 5400',
      ],
    );
  });
});

import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { profile } from '../../src/profile/named-table.js';
import type { RunReport } from '../../src/results/run-report.js';
import { tempProject } from '../support/cli.js';
import { testEngines } from '../support/engines.js';
import type { Sandbox } from '../support/sandbox.js';
import { editorFindings, filesIn, hoursAgo, initialised, insert, runAll, SHOP, withStatus } from './shop.js';

const ODD_NAMES = [
  ...['order', 'user', 'null', 'NO', '007', 'Mixed Case', 'a"b', "it's", 'a`b', 'a, b', 'x: #y', 'größe', 'a.b'],
  ...['{{ x }}', '{% "if" %}', '{# c', 'a and b', 'ref(x)', 'two\nlines', 'back\\slash'],
];
const ODD_VALUES = [
  ['NO', '007', 'null', 'true', '1.10', '~', '', ' lead', '2024-01-31', '1:30', '*x', '- y'],
  ["it's", "a''b", 'say "hi"', 'a\\b', "c\\'d", 'x: #y', '[1, 2]', 'two\nlines', 'é😀', '\u0085\u2028', '\x7f'],
  ['{{ 1 + 1 }}', "{% raw %}'", '{# c', "ref('x')", "env_var('HOME')", '}}', '{{ "a\\n" }}\n'],
];
const ODD_TYPES = {
  postgres: [
    "create type mood as enum ('low', 'high')",
    'create type pair as (a integer, b integer)',
    `create table types (id uuid, a json, b jsonb, c integer[], d mood, e bytea, f point, g interval, h money, i pair,
      j float8, k numeric, l timestamptz, m time, n boolean, o char(5), p xml, q date)`,
    insert(
      'types',
      30,
      (n) => `gen_random_uuid(), '{}', '[1]', '{1}', 'low', '\\x00', '(1,2)', '1 day', 1, (null, null),
        '${n > 1 ? n : 'NaN'}', ${n}e300, '${n > 1 ? 'infinity' : '0001-01-01 BC'}', '10:00', true, 'a${n % 2}', '<a/>', '-infinity'`,
    ),
  ],
  mysql: [
    `create table types (id binary(16), a json, d enum('low', 'high'), e blob, f point, g bit(3), h year,
      i set('a', 'b'), j double, k bigint unsigned, m time, n boolean, o char(5), p longtext, q date not null)`,
    `set sql_mode = ''; ${insert(
      'types',
      30,
      (
        n,
      ) => `'${n}', '{}', ${1 + (n % 2)}, 'x', point(1, 2), 5, 2020, 'a,b', ${n}e300, 18446744073709551615, '100:00', true,
        '${['a', 'A', 'b'][n % 3]}', 'text${n % 2}', '0000-00-00'`,
    )}`,
  ],
  duckdb: [
    `create table types (id uuid, a json, c integer[], d enum('low', 'high'), e blob, f struct(a integer), g interval,
      h map(text, text), i hugeint, j double, k decimal(38, 30), l timestamptz, m time, n boolean, o tinyint)`,
    insert(
      'types',
      30,
      (n) => `uuid(), '{}', [1], 'low', 'x', {a: 1}, '1 day', map {'a': 'b'}, 1e38, '${n > 1 ? n : 'NaN'}', 99999999.5,
        'infinity', '10:00', true, 127`,
    ),
  ],
  bigquery: [
    'create table types (id string, a json, c array<int64>, e bytes, f struct<a int64>, j float64, k bignumeric, l timestamp, m time, n bool)',
    insert(
      'types',
      30,
      (n) => `'k${n}', '{}', [1], b'x', struct(1), '${n > 1 ? n : 'NaN'}', ${n}, '2020-01-01', '10:00:00', true`,
    ),
  ],
  snowflake: [
    'create table types (id varchar, a variant, e binary, j float, l timestamp_ltz, m time, n boolean)',
    insert('types', 30, (n) => `'k${n}', null, null, ${n}.5, '2020-01-01', '10:00:00', true`),
  ],
};

describe.each(testEngines)('dq init on $name', (engine) => {
  const sandboxes = [];
  const withSandbox = async (statementsOf) => {
    const sandbox = await engine.createSandbox();
    sandboxes.push(sandbox);
    await runAll(sandbox, statementsOf(sandbox.open().dialect));
    return sandbox;
  };
  const initOn = ({ url, fields }, options = {}) => initialised({ url, ...options }, fields.password ?? fields.token);
  afterAll(() => Promise.all(sandboxes.map((sandbox) => sandbox.drop())));

  describe('a shop', () => {
    let sandbox: Sandbox;
    let project: Awaited<ReturnType<typeof initialised>>;
    let report: RunReport;
    beforeAll(async () => {
      sandbox = await withSandbox(() => SHOP);
      project = await initOn(sandbox);
      report = await project.check();
    });

    it('passes at once, with keys, value sets, ranges, relationships and freshness', () => {
      expect([project.warnings, report.errors, report.exit_code, report.mode]).toEqual([[], [], 0, 'strict']);
      const passed = withStatus(report, 'pass');
      expect(passed).toHaveLength(report.results.length);
      expect(passed.filter((name) => !/^(not_null|row_count|columns_match|anomaly)/.test(name))).toEqual([
        'accepted_range order_lines.quantity',
        'accepted_range order_lines.quantity',
        'accepted_range orders.amount',
        'accepted_range orders.amount',
        'accepted_values customers.tier',
        'accepted_values orders.status',
        'aggregate_range order_lines.quantity',
        'aggregate_range orders.amount',
        'recency orders',
        // Some region_id is not among the regions, so that guess is gone.
        'relationships order_lines.order_id',
        'relationships orders.customer_id',
        'unique customers.id',
        'unique orders.order_id',
        'unique regions.id',
        'unique_combination_of_columns customers',
        'unique_combination_of_columns order_lines',
        'unique_combination_of_columns orders',
      ]);
      expect(editorFindings(project.projectDir)).toEqual([]);
      expect(passed).toContain('not_null customers.email');
      expect(passed).not.toContain('not_null orders.note');
    });

    it('writes no password and no personal value', () => {
      const written = Object.values(filesIn(project.projectDir)).join('\n');
      expect(written).not.toMatch(/mail\.example|Xenia|Orsolya|4815\d/);
      expect(written).toMatch(/hide_values: \[email, col3, col4, salary\]/i);
      if (sandbox.fields.password) expect(written).not.toContain(sandbox.fields.password);
    });

    it('fails once the data goes stale', async () => {
      const later = (days) =>
        project.check({ select: ['test_name:recency'], asOf: new Date(Date.now() + days * 864e5) });
      expect([(await later(1.5)).exit_code, (await later(2.5)).exit_code]).toEqual([0, 1]);
    });

    it('profiles a table with the same measures, in three scans and a look at its first rows', async () => {
      const sent = [];
      const trace = (line) =>
        /from \(?\s*["`].*["`]orders["`]/is.test(line) && !/describe/.test(line) && sent.push(line);
      const { rows, columns, rhythm } = await profile('orders', { ...project, trace });
      const measured = Object.fromEntries(columns.map((column) => [column.name.toLowerCase(), column]));
      expect([rows, sent.length]).toEqual([240, 4]);
      expect(measured.amount).toMatchObject({
        nulls: 0,
        distinct: 240,
        min: expect.stringMatching(/^1\.50?$/),
        max: expect.stringMatching(/^240\.50?$/),
      });
      expect(measured.note).toMatchObject({ nulls: 120, distinct: 120, shortest: 6, longest: 8, values: undefined });
      expect(measured.status.values).toEqual(['In Transit', 'placed', 'shipped'].map((value) => ({ value, rows: 80 })));
      expect(rhythm).toMatchObject({ ageHours: 0, longestGapHours: 6, slackDays: 2 });
    });

    it("passes tomorrow's good rows, and fails bad ones", async () => {
      await runAll(sandbox, [
        "insert into customers values (121, 'new@mail.example', 'x', 'Y Z', 'gold', '2031-01-01', 900000)",
        `insert into orders values (241, 121, 9, 'placed', 999.99, null, ${hoursAgo(0)})`,
      ]);
      const good = await project.check();
      expect(withStatus(good, 'pass')).toHaveLength(good.results.length);
      await runAll(sandbox, [
        `insert into orders values (241, 500, 1, 'plcaed', -1, null, null)`,
        'insert into order_lines values (1, 1, 70000)',
        "insert into customers values (122, null, 'leak@mail.example', 'x', 'gold', '2031-01-01', 1)",
      ]);
      const bad = await project.check();
      expect(withStatus(bad, 'fail')).toEqual([
        'accepted_range orders.amount',
        'accepted_values orders.status',
        'not_null orders.created_at',
        'relationships orders.customer_id',
        'unique orders.order_id',
        'unique_combination_of_columns order_lines',
      ]);
      expect(withStatus(bad, 'warn')).toEqual([
        'accepted_range order_lines.quantity',
        'accepted_range orders.amount',
        'not_null customers.email',
      ]);
      expect(JSON.stringify(bad)).not.toContain('leak@');
      await runAll(sandbox, [
        'delete from customers where id = 121',
        "insert into customers values (121, null, 'x', 'Y Z', 'gold', '2031-01-01', 900000)",
      ]);
      expect(withStatus(await project.check({ select: ['customers'] }), 'fail')).toContain('not_null customers.email');
    });

    it('changes no file when run again, and adds the new table', async () => {
      const before = filesIn(project.projectDir);
      await runAll(sandbox, ['create table refunds (id integer)', 'insert into refunds values (1), (2)']);
      const again = await initOn(sandbox, { projectDir: project.projectDir });
      expect(again).toMatchObject({ isNew: false, described: 4 });
      expect(filesIn(project.projectDir)).toEqual({
        ...before,
        'checks/refunds.yml': expect.stringContaining('unique'),
      });
      expect((await project.check({ select: ['refunds'] })).exit_code).toBe(0);
    });
  });

  // BigQuery allows few of these names.
  it.skipIf(engine.name === 'bigquery')('checks whatever the names, values and types are', async () => {
    const sandbox = await withSandbox(({ quote, text }) => {
      const table = quote('My "Odd" {{ table }}/..');
      const cellOf = (at, n) => text(ODD_VALUES[at % 3][n % ODD_VALUES[at % 3].length]);
      return [
        `create table ${table} (${ODD_NAMES.map((name) => `${quote(name)} varchar(40)`).join(', ')})`,
        insert(table, 72, (n) => ODD_NAMES.map((_, at) => cellOf(at, n)).join(', ')),
        `create table ${quote('select')} (${quote('Select ID')} integer)`,
        insert(quote('select'), 3, (n) => n),
        `create table ${quote('NO')} (${quote('select_id')} integer)`,
        insert(quote('NO'), 3, () => 2),
        'create table unused (anything varchar(5))',
        `create view ${quote('A View')} as select * from ${quote('select')}`,
        ...ODD_TYPES[engine.name],
      ];
    });
    const project = await initOn(sandbox);
    const report = await project.check();
    expect([project.warnings, report.errors]).toEqual([[], []]);
    const passed = withStatus(report, 'pass');
    expect(passed).toHaveLength(report.results.length);
    expect(project.specs.map(({ model }) => model.name).sort()).toEqual([
      'a_view',
      'my_odd_table',
      'no',
      'select',
      'types',
      'unused',
    ]);
    expect(editorFindings(project.projectDir)).toEqual([]);
    // A column that is named `user` is taken for personal.
    expect(passed.filter((name) => name.startsWith('accepted_values my_odd'))).toHaveLength(ODD_NAMES.length - 1);
    expect(passed).toEqual(expect.arrayContaining(['relationships no.select_id', 'columns_match unused']));
  });

  it.runIf(engine.name === 'bigquery')('checks whatever the types are', async () => {
    const project = await initOn(await withSandbox(() => ODD_TYPES.bigquery));
    const report = await project.check();
    expect([project.warnings, report.errors, report.exit_code]).toEqual([[], [], 0]);
  });

  // BigQuery's stand-in computes every column of a view, so no view is partly readable there.
  it.skipIf(engine.name === 'bigquery')(
    'tells of what cannot be read or does not hold, and checks the rest',
    async () => {
      const failingSql = engine.name === 'mysql' ? 'exp(id * 1000)' : "cast(concat('x', id) as integer)";
      const sandbox = await withSandbox(() => [
        'create table events (id integer, code integer)',
        insert('events', 50, (n) => `${Math.min(n, 49)}, ${n}`),
        `create view partly as select id as n, ${failingSql} as broken from events`,
        `create view wholly as select id from events where ${failingSql} > 0`,
      ]);
      const project = await initOn(sandbox);
      expect(project.warnings.map(({ message }) => message)).toEqual([
        expect.stringMatching(/^The column partly.broken is left out: ./i),
        expect.stringMatching(/^The table wholly is left out: ./i),
        expect.stringMatching(/^unique on id. Switched off: it had 1 failure/i),
      ]);
      expect(filesIn(project.projectDir)['checks/events.yml']).toContain('# - unique');
      expect(withStatus(await project.check(), 'pass')).toContain('not_null partly.n');
      expect((await project.check()).exit_code).toBe(0);
    },
  );

  it('names the schemas when --schema matches none, and writes nothing', async () => {
    const projectDir = tempProject();
    const [sandbox] = sandboxes;
    await expect(initOn(sandbox, { projectDir, schemas: [`${sandbox.schema}x`] })).rejects.toMatchObject({
      hint: `Did you mean "${sandbox.schema}"?`,
    });
    expect(filesIn(projectDir)).toEqual({});
  });
});

// Snowflake enforces no constraints, and its catalog here reports none.
describe.each(testEngines.filter(({ name }) => !['snowflake', 'bigquery'].includes(name)))(
  'constraints on $name',
  (engine) => {
    it('become checks, even with no rows, and schemas may share a table name', async () => {
      const sandbox = await engine.createSandbox();
      const other = `${sandbox.schema}_2`;
      await runAll(sandbox, [
        'create table a (k integer primary key, l integer not null, m integer not null, unique (l, m))',
        'create table b (x integer, y integer, z integer, foreign key (x) references a (k), foreign key (y, z) references a (l, m))',
        `create schema ${other}`,
        `create table ${other}.a (p integer not null)`,
      ]);
      try {
        const project = await initialised(
          { url: sandbox.url, schemas: [sandbox.schema, other] },
          sandbox.fields.password,
        );
        const a = `${sandbox.schema}_a`;
        expect(withStatus(await project.check(), 'pass')).toEqual([
          'columns_match b',
          `columns_match ${other}_a`,
          `columns_match ${a}`,
          `not_null ${other}_a.p`,
          `not_null ${a}.k`,
          `not_null ${a}.l`,
          `not_null ${a}.m`,
          'relationships b',
          'relationships b.x',
          `unique ${a}.k`,
          `unique_combination_of_columns ${a}`,
        ]);
        expect(filesIn(project.projectDir)['checks/b.yml']).not.toContain('# Not checked');
      } finally {
        await runAll(sandbox, [`drop table ${other}.a`, `drop schema ${other}`]);
        await sandbox.drop();
      }
    });
  },
);

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { check } from '../../src/api/check.js';
import { findTables } from '../../src/init/profile-tables.js';
import { tempProject } from '../support/cli.js';
import { postgresEngine, serverEngines, testEngines } from '../support/engines.js';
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
  const countTables = async (schema) => {
    const warehouse = sandbox().open();
    return (await warehouse.list({ schema: warehouse.dialect.fold(schema) }).finally(() => warehouse.close())).length;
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

  it('of checks with clashing names are all kept, whichever are run', async () => {
    const long = 'n'.repeat(300);
    const names = ['twin', 'twin', 'Case', 'case', `${long}a`, `${long}b`, 'aliased', 'x'];
    const tables = names.map((name, at) => {
      const config = { schema: 'clashes', alias: name === 'x' ? 'aliased' : name, tags: [`t${at}`] };
      const tests = [{ accepted_range: { name, column_name: 'id', min_value: 10 + at, config } }];
      return { name: 'notes', tests };
    });
    const spec = { models: [{ name: 'notes', tests: tables.slice(1).flatMap(({ tests }) => tests) }] };
    const source = { name: 's', schema: sandbox().schema, tables: tables.slice(0, 1) };
    const projectDir = projectOf(sandbox(), spec, { 'checks/more.yml': JSON.stringify({ sources: [source] }) });
    const keep = { projectDir, storeFailures: true, failuresDir: join(projectDir, 'out') };
    const schema = `${sandbox().schema}_clashes`;
    for (const part of [
      { paths: [join(projectDir, 'checks/more.yml')] },
      { paths: [join(projectDir, 'checks/spec.yml')], select: ['tag:t1', 'tag:t2', 'tag:t4', 'tag:t6'] },
      { select: ['tag:t3', 'tag:t5', 'tag:t7'] },
    ]) {
      expect((await check({ ...keep, ...part })).errors).toEqual([]);
    }
    const countKept = async () => [await countTables(schema), readdirSync(keep.failuresDir).length];
    expect(await countKept()).toEqual([8, 8]);
    await check(keep);
    expect(await countKept()).toEqual([8, 8]);
    await sandbox().run(`drop schema ${schema}${engine.name === 'mysql' ? '' : ' cascade'}`);
  });

  it("replace dq's and dbt's tables outside an audit schema, and no other", async () => {
    await sandbox().run(`create table invoices as select * from notes;
      create table not_null_notes_id as select * from notes; create table not_null_notes_note as select id from notes`);
    const tests = [
      { not_null: { name: 'invoices', column_name: 'note' } },
      { not_null: { name: 'own', column_name: 'note' } },
      { not_null: { column_name: 'id' } },
      { not_null: { column_name: 'note' } },
    ];
    const projectDir = projectOf(
      sandbox(),
      { models: [{ name: 'notes', tests }] },
      {
        'macros/schema.sql': '{% macro generate_schema_name(custom, node) %}{{ target.schema }}{% endmacro %}',
      },
    );
    await check({ projectDir, storeFailures: true, select: ['own'] });
    const { errors } = await check({ projectDir, storeFailures: true });
    expect(errors.map(({ code }) => code)).toEqual(['would_overwrite_input', 'would_overwrite_input']);
    const tables = ['invoices', 'own', 'not_null_notes_id', 'not_null_notes_note'];
    expect(await Promise.all(tables.map((name) => count(`${sandbox().schema}.${name}`)))).toEqual([5, 1, 0, 5]);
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

describe('on one Postgres database', () => {
  const sandbox = useSandbox(postgresEngine, DATA);
  const spec = { models: [{ name: 'notes', tests: [{ not_null: { column_name: 'note' } }] }] };

  it('two targets keep a table each, and dq init drafts no checks on them', async () => {
    const { fields, schema } = sandbox();
    const audit = `${schema}_dbt_test__audit`;
    const projectDir = tempProject({
      'dq.yml': JSON.stringify({ warehouses: { a: fields, b: fields } }),
      'checks/spec.yml': JSON.stringify(spec),
    });
    onTestFinished(() => sandbox().run(`drop schema ${audit} cascade`));
    expect((await check({ projectDir, targets: ['a', 'b'], storeFailures: true })).errors).toEqual([]);
    expect(await sandbox().open().list({ schema: audit })).toHaveLength(2);

    const found = await findTables(sandbox().open(), []);
    expect(found.filter((table) => table.schema?.startsWith(schema)).map(({ name }) => name)).toEqual(['notes']);
  });
});

describe.each(serverEngines.filter(({ name }) => name === 'mysql'))('in the strict mode of $name', (engine) => {
  const sandbox = useSandbox(
    engine,
    `set sql_mode = 'ALLOW_INVALID_DATES';
    create table days (day date not null default '0000-00-00'); create table texts (day varchar(10));
    insert into days values ('0000-00-00'), ('2024-00-10'), ('2024-02-30');
    insert into texts values ('2024-02-30'), ('2024-02-01')`,
  );

  it('rows with impossible dates are stored as they are, and so are those that fail because of that mode', async () => {
    const failing = (name, expression) => ({ name, tests: [{ expression_is_true: { name, expression } }] });
    const spec = { models: [failing('days', '1 = 0'), failing('texts', 'cast(day as date) is not null')] };
    const strict = { ...sandbox(), fields: { ...sandbox().fields, settings: { sql_mode: 'TRADITIONAL' } } };
    const audit = `${sandbox().schema}_dbt_test__audit`;
    onTestFinished(() => sandbox().run(`drop schema if exists ${audit}`));
    expect((await check({ projectDir: projectOf(strict, spec), storeFailures: true })).errors).toEqual([]);
    const stored = async (table) =>
      (await sandbox().open().query(`select concat(day) from ${audit}.${table} order by 1`)).rows.flat();
    expect(await stored('days')).toEqual(['0000-00-00', '2024-00-10', '2024-02-30']);
    expect(await stored('texts')).toEqual(['2024-02-30']);
  });
});

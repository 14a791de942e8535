import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { duckdbDialect } from '../../src/engines/duckdb/dialect.js';
import { problemsOf } from '../../src/support/errors.js';
import { relationSql } from '../../src/warehouse/dialect.js';
import { parseYaml } from '../../src/yaml/parse.js';
import { tempProject } from '../support/cli.js';
import { runOnFile } from '../support/duckdb-sandbox.js';
import { configure, connect, faultOf } from './harness.js';

const location = { file: 'sources.yml', line: 1 };
const from = (relation) => `from ${relationSql(duckdbDialect, relation)}`;
const declare = (settings, name, externalLocation, options) =>
  settings.files.declare({ name, externalLocation, options: options && parseYaml(options, 'sources.yml'), location });

describe('"files:"', () => {
  const FILES = {
    'in/Orders.csv': 'id\n1\n',
    'in/b.jsonl': '{"id":2}',
    'in/notes.md': '',
    'in/.hidden.csv': '',
    'c.txt': 'id\n3\n',
  };

  test.each([
    ['files: in', ['Orders', 'b']],
    ['files: [in/b.jsonl, c.txt]', ['b', 'c']],
    ['files: {x: c.txt, y: {path: in/b.jsonl}}', ['x', 'y']],
    ['files: [in, {b: {types: {id: text}}, c: c.txt}]', ['Orders', 'b', 'c']],
  ])('%s', async (profile, names) => {
    const settings = configure(tempProject(FILES), profile);
    const { rows, list, describe } = await connect(settings);
    expect(settings.files.names()).toEqual(names);
    expect((await list({ schema: 'main' })).map(({ relation }) => relation.name)).toEqual(names);
    for (const name of names) {
      const relation = settings.files.find(name.toUpperCase());
      expect(await rows(`select count(id) ${from(relation)}`)).toEqual([['1']]);
      expect((await describe(relation))[0]).toMatchObject({ relation, kind: 'table', columns: [{ name: 'id' }] });
    }
  });

  test('two files of one name need a choice', async () => {
    const folder = tempProject({ 'a.csv': 'id\n1\n', 'a.json': '[{"id":2}]' });
    expect((await faultOf((await connect(configure(folder, 'files: .'))).rows('from a'))).message).toMatch(
      /Several files are named "a"/,
    );
    const settings = configure(folder, 'files: .');
    declare(settings, 'a', undefined, 'path: a.json');
    expect(await (await connect(settings)).rows('from a')).toEqual([['2']]);
  });
});

describe('a declaration', () => {
  test.each([
    ['data/a (1).csv', [['1']]],
    ["'data/a (1).csv'", [['1']]],
    ['data/b[1].csv', [['2']]],
    ["read_csv('data/a (1).csv')", [['1']]],
    ["read_csv(['data/a (1).csv', 'data/b1.csv'], types = {'id': 'double'}, delim = ',')", [['1'], ['3']]],
    ["read_csv('data/b?.csv', header = true)", [['3']]],
    ["(select id + 1 from 'data/b1.csv')", [['4']]],
  ])('takes the external location %s', async (external, expected) => {
    const settings = configure(
      tempProject({ 'data/a (1).csv': 'id\n1\n', 'data/b[1].csv': 'id\n2\n', 'data/b1.csv': 'id\n3\n' }),
      {},
    );
    const relation = declare(settings, 'a', external);
    expect(await (await connect(settings)).rows(from(relation))).toEqual(expected);
  });

  test.each([
    ['nowhere.csv', 'missing', /nowhere.csv does not exist/],
    ['*.parquet', 'missing', /No data file matches/],
    ['s3://bucket/a.csv', 'unreadable', /only local files/],
    ["read_parquet('a.csv')", 'unreadable', /Cannot read .*a.csv/],
    ["read_csv('a.csv'); create table b as select (1)", 'sql', /single statement/],
  ])('of %s fails only when it is read', async (external, kind, message) => {
    const settings = configure(tempProject({ 'a.csv': 'id\n1\n' }), { files: '.' });
    const relation = declare(settings, 't', external);
    const { rows, describe } = await connect(settings);
    expect(await faultOf(rows(from(relation)))).toMatchObject({ kind, message: expect.stringMatching(message) });
    expect(await rows('from a')).toEqual([['1']]);
    expect((await describe(relation, { name: 'a' }))[1].columns).toHaveLength(1);
  });

  test('keeps tables of one name apart, and adds options to a file that was found', async () => {
    const settings = configure(tempProject({ 'a.csv': 'id\n1.50\n2\n', 'old/a.csv': 'id\n7\n' }), { files: '.' });
    const old = declare(settings, 'a', 'old/a.csv');
    const current = declare(settings, 'a', undefined, 'types: {id: text}');
    expect(declare(settings, 'a', 'old/a.csv')).toEqual(old);
    const { rows } = await connect(settings);
    expect([await rows(from(old)), await rows(from(current))]).toEqual([[['7']], [['1.50'], ['2']]]);
  });

  test('can come after the warehouse was opened and the file was read', async () => {
    const folder = tempProject({ 'a.csv': 'id\n1.50\n2\n', 'more/1.csv': 'id\n7\n' });
    await runOnFile(':memory:', `copy (select 8 as id) to '${folder}/more/b.parquet'`);
    const settings = configure(folder, { files: '.' });
    const { rows } = await connect(settings);
    expect(await rows('from a')).toEqual([['1.50'], ['2.00']]);
    expect(await rows(from(declare(settings, 'a', undefined, 'types: {id: text}')))).toEqual([['1.50'], ['2']]);
    expect(await rows(from(declare(settings, 'b', 'more/*.csv')))).toEqual([['7']]);
    expect(await rows(from(declare(settings, 'c', 'more/b.parquet')))).toEqual([['8']]);
    expect(await rows(from(declare(settings, 'd', "read_parquet('more/*.parquet')")))).toEqual([['8']]);
  });

  test('has all its wrong options reported, each with its line', () => {
    const options =
      'path: a.csv\ndelimeter: ";"\nencoding: windows-1525\ntypes: {a: interger}\ndate_format: DD/MM/YYYY HH:MM\nquote: ab\nskip: -1';
    let problems = [];
    try {
      declare(configure(tempProject(), {}), 'a', undefined, options);
    } catch (error) {
      problems = problemsOf(error).map(({ location, message, hint }) => `${location.line} ${message} ${hint}`);
    }
    expect(problems).toEqual([
      expect.stringMatching(/^2 .*Did you mean "delimiter"/),
      expect.stringMatching(/^3 .*Did you mean "windows-1252"/),
      expect.stringMatching(/^4 .*Did you mean "integer"/),
      expect.stringMatching(/^5 .*%d\/%m\/%Y/),
      expect.stringMatching(/^6 .*one character/),
      expect.stringMatching(/^7 .*whole number/),
    ]);
  });
});

describe('several files make one table', () => {
  test('by column name, each in its own layout, with errors at their own lines', async () => {
    const folder = tempProject({
      '1.csv': 'a,b\n1,x\n2,y\n',
      '2.csv': 'Title\n\nB;A\nz;3\nw;oops\n',
      'odd.txt': 'a,c\n1,2\n',
    });
    const { rows } = await connect(configure(folder, { files: { t: '*.csv', u: ['1.csv', 'odd.txt'] } }));
    expect((await rows('select b from t')).flat()).toEqual(['x', 'y', 'z', 'w']);
    expect((await faultOf(rows('select a from t'))).location).toEqual({ file: join(folder, '2.csv'), line: 5 });
    expect((await faultOf(rows('from u'))).message).toMatch(/only one has the column "b"/);
  });

  test('a folder of Parquet keeps the widest types and its partition columns', async () => {
    const folder = tempProject({ 'p/year=2023/_SUCCESS': '', 'p/year=2024/_SUCCESS': '' });
    await runOnFile(
      ':memory:',
      `copy (select 1 as a) to '${folder}/p/year=2023/0.parquet'; copy (select 1.5::double as a) to '${folder}/p/year=2024/0.parquet'`,
    );
    const { rows } = await connect(configure(folder, { files: { t: 'p' } }));
    expect(await rows('select a, year from t')).toEqual([
      ['1', '2023'],
      ['1.5', '2024'],
    ]);
  });
});

describe('a file is read', () => {
  test('only when a statement needs it, and only once, even if that fails', async () => {
    const folder = tempProject({ 'good.csv': '', 'bad.csv': 'a,b\n1\n' });
    const { rows, another, signal } = await connect(configure(folder, { files: '.' }));
    await rows("with good as (select 'bad') from good");
    writeFileSync(join(folder, 'good.csv'), 'id\n1\n');
    const connections = [await another(), await another()];
    const results = await Promise.all(connections.map((connection) => connection.query('from GOOD', { signal })));
    expect(results.map((result) => result.rows)).toEqual([[['1']], [['1']]]);
    const fault = await faultOf(rows('from good, bad'));
    rmSync(join(folder, 'good.csv'));
    writeFileSync(join(folder, 'bad.csv'), 'a,b\n1,2\n');
    expect(await rows('from good')).toEqual([['1']]);
    expect(await faultOf(rows('from bad'))).toBe(fault);
  });

  test('again after its only reader was cancelled, and leaves nothing behind', async () => {
    const folder = tempProject({ 'a.csv': `\ufeffid\n${'1\n'.repeat(200000)}` });
    const temporary = tempProject();
    vi.stubEnv('TMPDIR', temporary);
    onTestFinished(() => vi.unstubAllEnvs());
    const signal = new AbortController().signal;
    const driver = await configure(folder, { files: '.' }).loadDriver({ allowWrites: false });
    const connection = await driver.connect(signal);
    expect(
      (
        await faultOf(
          connection.query('select sum(id * range) from a, range(1000000000)', { signal: AbortSignal.timeout(30) }),
        )
      ).kind,
    ).toBe('cancelled');
    expect((await connection.query('select count(*) from a', { signal })).rows).toEqual([['200000']]);
    expect(readdirSync(temporary)).toHaveLength(1);
    await connection.close();
    await driver.close();
    expect(readdirSync(temporary)).toEqual([]);
  });
});

import { describe, expect, test } from 'vitest';
import { runDq, tempProject } from '../support/cli.js';
import { runOnFile } from '../support/duckdb-sandbox.js';
import { configure, connect, faultOf } from './harness.js';
import { workbook } from './workbooks.js';

const BOOK = workbook({ S: [['id'], [7]] });

describe('a folder under "files:"', () => {
  test('has its workbooks and subfolders as tables, unless another file has the name', async () => {
    const folder = tempProject({
      'a.csv': 'id\n1\n',
      'a.xlsx': BOOK,
      'a/1.csv': 'id\n9\n',
      'b.xlsx': BOOK,
      '~$b.xlsx': 'lock',
      'c/1.csv': 'id\n2\n',
      'c/deep/2.csv': 'id\n3\n',
      'c/3.xlsx': BOOK,
      'd/1.xlsx': BOOK,
      'd/~$1.xlsx': 'lock',
      'docs/notes.md': '',
      'node_modules/x/package.json': '{}',
    });
    const settings = configure(folder, { files: '.' });
    const { rows, notices } = await connect(settings);
    expect(settings.files.names()).toEqual(['a', 'b', 'c', 'd']);
    const read = [];
    for (const name of 'abcd') read.push((await rows(`from ${name}`)).flat());
    expect(read).toEqual([['1'], ['7'], ['2', '3'], ['7']]);
    expect(notices()).toMatch(/3.xlsx.* is not part of the table "c"/);
  });

  test.each([
    [{ 'orders.xls': '', 'a.ods': '' }, /^\S*orders.xls is in a format that dq cannot read[^/]*$/],
    [{ 'Export.ods': '' }, /Export.ods is in a format/],
    [{ 'orders/_delta_log/0.json': '', 'orders/0.parquet': '' }, /orders is a Delta/],
    [{ 'day=1/0.csv': '' }, /day=1 is a partition/],
  ])('names what it cannot offer: %j', async (files, hint) => {
    const { rows } = await connect(configure(tempProject(files), { files: '.' }));
    expect(await faultOf(rows('from orders'))).toMatchObject({ kind: 'missing', hint: expect.stringMatching(hint) });
  });

  test('serves init, profile and check', { timeout: 120_000 }, async () => {
    const cwd = tempProject({ 'data/sales/store=north/0.csv': 'id\n1\n2\n', 'data/stock.xlsx': BOOK });
    expect(await runDq(['init', '--files', 'data'], { cwd })).toMatchObject({ code: 0 });
    expect((await runDq(['profile', 'sales'], { cwd })).output).toContain('north');
    const { code, output } = await runDq(['check'], { cwd });
    expect([code, output]).toEqual([0, expect.stringMatching(/sales.*stock/s)]);
  });
});

describe.each(['csv', 'json', 'parquet'])('partition folders of %s files', (format) => {
  async function table(parts) {
    const folder = tempProject(Object.fromEntries(Object.keys(parts).map((path) => [`p/${path}/_SUCCESS`, ''])));
    const copies = Object.entries(parts).map(
      ([path, select]) => `copy (${select}) to '${folder}/p/${path}/0.${format}'`,
    );
    await runOnFile(':memory:', copies.join(';'));
    return connect(configure(folder, { files: '.' }));
  }

  test('are columns', async () => {
    const { rows } = await table({
      'year=2023/store=New%20York': 'select 1 as id',
      'year=2024/store=__HIVE_DEFAULT_PARTITION__': 'select 2 as id',
    });
    expect(await rows('select id, year + 1, store from p order by id')).toEqual([
      ['1', '2024', 'New York'],
      ['2', '2025', null],
    ]);
  });

  test('do not replace a column of the files', async () => {
    const { rows, notices } = await table({
      'n=1/store=a': "select 1 as id, 'a' as store",
      'n=2/store=b': "select 2 as id, 'c' as store union all select 3, null",
    });
    expect(await rows('select id, store, n from p order by id')).toEqual([
      ['1', 'a', '1'],
      ['2', 'c', '2'],
      ['3', null, '2'],
    ]);
    expect(notices()).toMatch(/holds "c" in this file, but its folder says "b"/);
  });
});

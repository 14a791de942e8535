import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { runOnFile } from '../support/duckdb-sandbox.js';
import { configure, connect, faultOf, fileTable } from './harness.js';
import { workbook } from './workbooks.js';

const COUNT = 'select count(*) from t';
const STRAY = 'id,size,amt\n1,"big,5\n1,small,-6\n3,12",7\n4,x,8\n';
const MANY = Array.from({ length: 20 }, (_, at) => `r${at},${at + 100}\n`).join('');
const SUBTOTAL = `region,amt\na,10\nb,20\nNorth total,30\n${MANY}`;

describe('a doubtful line is reported', () => {
  test.each([
    [STRAY, /:2 A quote opens.*quote: ''/],
    [STRAY.replaceAll(',', '\t'), /:2 A quote opens/],
    [`Title\n\n${STRAY.replaceAll(',', ';')}`, /:4 A quote opens/],
    ['a,b\r\nx,"big\r\ny,12"\r\n', /:2 A quote opens/],
    ['id,name\n1,a\n"",""\n2,b\n', /:3 Every field.*empty_rows: keep/],
    ['id,name\n1,a\n"",""\n', /:3 Every field/],
    [SUBTOTAL, /:4 .*"North total".*subtotals: keep/],
    [`${SUBTOTAL}Total,2220\n`, /:4 .*subtotal/, { skip_footer: 1 }],
    ['region,amt\na,10\nSubtotal,10\nb,5\n', /:3 .*subtotal/],
    [`region,amt\na,10\nTotal Energies,7\nb,1\nc,2\nTotal,3\n${MANY}`, /:6 .*subtotal/],
  ])('%j', async (content, message, options = {}) => {
    expect(await (await fileTable('t.csv', content, options)).errorText(COUNT)).toMatch(message);
  });

  test.each([
    [STRAY, 4, { quote: '' }],
    [STRAY, 2, { quote: '"' }],
    ['id,address,n\n1,"12 Main St, Apt 4\nSpringfield, IL",5\n', 1],
    ['name,address,city\nann,"12 Main St, Apt 4\nSpringfield, IL",x\n', 1],
    ['id\tnote\n1\t"two\nlines"\n', 1],
    ['id,name\n1,a\n"",""\n2,b\n', 3, { empty_rows: 'keep' }],
    ['id,name\n1,a\n,\nThe end,\n', 1, { skip_footer: 1 }],
    ['Title\n\nid,name\n1,a\n , \n2,b\n', 3],
    [SUBTOTAL, 23, { subtotals: 'keep' }],
    ['region,amt\na,10\nb,20\nTotal,30\nc,5\n', 4, { subtotals: 'keep' }],
    [`id,firm\n1,Shell\n2,BP\n3,Total\n${MANY.replace(/r(\d+),/g, '1$1,x')}`, 23],
  ])('but not in %j', async (content, count, options = {}) => {
    expect(await (await fileTable('t.csv', content, options)).rows(COUNT)).toEqual([[String(count)]]);
  });

  test.each([
    ['t.csv', 'id,name\n1,a\n,\n2,b\n', /:3 This row is empty/],
    ['t.csv', 'id,name\n1,a\n2,b\n,\n', /:4 This row is empty/],
    ['t.xlsx', workbook({ S: [['id', 'name'], [1, 'a'], [], [2, 'b']] }), /:3 This row is empty/],
  ])('and spacing in %s gets a notice', async (name, content, notice) => {
    const { rows, notices } = await fileTable(name, content);
    expect(await rows(COUNT)).toEqual([['2']]);
    expect(notices()).toMatch(notice);
  });
});

describe('a repeated JSON key', () => {
  test.each([
    ['t.jsonl', '{"id":1,"a":1}\n{"id":2,"a":5,"a":-5}'],
    ['t.jsonl', '{"id":1,"a":1}\n{"id":2,"a":5,"\\u0061":-5}'],
    ['t.json', '[{"id":1},\n{"id":2,"a":[{"b":1,"c":{},"b":2}]}]'],
    ['t.json', '{"x":1,"x":2,"data":[{"id":1},\n{"id":2,"a":1,"a":2}]}', { records: 'data' }],
  ])('is an error of its column: %s %s', async (name, content, options = {}) => {
    const { rows, errorText } = await fileTable(name, content, options);
    expect(await errorText('select a from t')).toMatch(/:2 An object has the key/);
    expect(await rows('select id from t')).toEqual([['1'], ['2']]);
  });

  test('on the way to the records is an error of the table', async () => {
    const { errorText } = await fileTable('t.json', '{"data":[{"a":1}],"data":[{"a":2}]}', { records: 'data' });
    expect(await errorText(COUNT)).toMatch(/the key "data"/);
  });

  test('is harmless with the same value, or in another object', async () => {
    const { rows } = await fileTable('t.jsonl', '{"a":1,"b":{"a":2},"a":1}\n{"a":3}');
    expect(await rows('select a from t')).toEqual([['1'], ['3']]);
  });
});

describe('Parquet files whose types differ', () => {
  async function table(...values) {
    const folder = tempProject({ 't/_SUCCESS': '' });
    const copies = values.map((value, at) => `copy (select ${at} as id, ${value} as v) to '${folder}/t/${at}.parquet'`);
    await runOnFile(':memory:', copies.join(';'));
    return connect(configure(folder, { files: '.' }));
  }

  test.each([
    ['16777217', '1.5::float'],
    ['9007199254740993', '1.5::double'],
    ['10', "'9'"],
    ['true', '2'],
    ['{n: 16777217}', '{n: 1.5::float}'],
  ])('%s is not changed by %s', async (...values) => {
    const { rows } = await table(...values);
    expect((await faultOf(rows('select v from t'))).message).toMatch(/0.parquet|1.parquet.*would change its values/);
    expect(await rows('select id from t')).toEqual([['0'], ['1']]);
  });

  test.each([
    ['10', '9::bigint', 'v > 9'],
    ['10', '1.5::double', 'v > 9'],
    ['10', 'null::varchar', 'v > 9'],
    ['{a: 10}', '{a: 1, b: 2}', 'v.a > 9'],
  ])('%s is read beside %s', async (first, second, condition) => {
    expect(await (await table(first, second)).rows(`select id from t where ${condition}`)).toEqual([['0']]);
  });
});

test('a notice names what is left out of a table, except the files of Spark', async () => {
  const row = 'id\n1\n';
  const names = ['t/a.csv', 't/_late.csv', 't/_backfill/b.csv', 'u.csv', 'u/1.csv', 'u.xlsx', 'other/1.csv'];
  const spark = ['s/_day=1/0.csv', 's/_SUCCESS', 's/.0.csv.crc', 's/_temporary/0/1.csv', 's/_manifest.json'];
  const folder = tempProject(Object.fromEntries([...names, ...spark].map((name) => [name, row])));
  symlinkSync(join(folder, 'other'), join(folder, 't/linked'));
  const { rows, notices } = await connect(configure(folder, { files: '.' }));
  expect([await rows('from s'), notices()]).toEqual([[['1', '1']], '']);
  expect([await rows('from t'), await rows('from u')]).toEqual([[['1']], [['1']]]);
  for (const notice of [/b.csv.*_late.csv/, /linked: .*a link/, /u.xlsx: .*left out: u\./]) {
    expect(notices()).toMatch(notice);
  }
});

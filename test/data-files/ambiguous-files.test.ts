import { describe, expect, test, vi } from 'vitest';
import { FileLoadContext } from '../../src/data-files/load-context.js';
import { tempProject } from '../support/cli.js';
import { configure, connect, faultOf, fileTable } from './harness.js';

const COUNT = 'select count(*) from t';
const SALES = 'id,region,amount\n1,north,10\n2,south,20\n3,west,40\n';

describe('no row is lost', () => {
  test.each([
    ['LF in the header, CRLF after rows', 'id,"unit\nprice"\r\n1,2\r\n3,4\r\n'],
    ['CRLF in the header, LF after rows', 'id,"unit\r\nprice"\n1,2\n3,4\n'],
    ['LF in the first row', 'id,b\r\n1,"x\ny"\r\n3,4\r\n'],
    ['LF in the first row, and no header', '1,"x\ny"\r\n3,4\r\n', { header: false }],
    ['a value that is one quote', 'a,b\n"""",\n"",\n1,2', { empty_rows: 'skip' }],
  ])('%s', async (_, content, options = {}) => {
    expect(await (await fileTable('t.csv', content, options)).rows(COUNT)).toEqual([['2']]);
  });

  test('JSON lines that end in CR', async () => {
    expect(await (await fileTable('t.jsonl', '{"a":1}\r{"a":2}\r\n{"a":3}')).rows(COUNT)).toEqual([['3']]);
  });

  test.each([
    ['t.csv', 'a,b\n1,2\n3,4\n'],
    ['t.json', '[{"a":1},{"a":2}]'],
  ])('a reader that drops a row of %s is found out', async (name, content) => {
    const { insert } = FileLoadContext.prototype;
    const spy = vi.spyOn(FileLoadContext.prototype, 'insert').mockImplementation(function (sql) {
      return insert.call(this, `${sql} limit 1`);
    });
    const errorShown = await (await fileTable(name, content)).errorText(COUNT).finally(() => spy.mockRestore());
    expect(errorShown).toContain('has 2 records, but 1 could be loaded');
  });
});

describe('no row is invented', () => {
  test.each([
    [`${SALES},Total,99\n`, /:5 .*skip_footer: 1/],
    [`${SALES}Gesamtsumme,,70\n`, /:5 .*skip_footer: 1/],
    [`${SALES},,70\n`, /:5 This row adds up/],
    [`${SALES},All regions,70\n`, /:5 .*"All regions"/],
    [`${SALES}Total,,70\nAverage,,23\n`, /:5 .*skip_footer: 2/],
    [`${SALES},,\nSource: ledger,,\n`, /:6 .*may be a note.*skip_footer: 1/],
    ['region;amount\nnorth;1.000,50\nsouth;2,25\nSales total;1.002,75\n', /:4 .*skip_footer: 1/],
    ['region,amount\nTotal,30\nnorth,10\nsouth,20\n', /:2 .*totals/],
    [SALES + SALES, /:5 This row repeats the header/],
    ['Account,12345\nBranch,7\n\nday,amount\n2024-05-01,10\n', /:1 .*skip: 3/],
    ['Owner,Ann,\nPeriod,May,\nday,text,amount\n2024-05-01,a,10\n', /:1 .*skip: 2/],
    ['Report,Sales\nday,amount\n2024-05-01,10\n', /:1 .*skip: 1/],
    ['north,10\nsouth,20\n', /:1 This line looks like data/],
    ['ann,2024-01-01\nbob,2024-01-02\n', /:1 This line looks like data/],
  ])('%j', async (content, message) => {
    expect(await (await fileTable('t.csv', content)).errorText(COUNT)).toMatch(message);
  });

  test.each([
    ['firm,staff\nShell,10\nBP,20\nTotal Energies,45\n', 3],
    ['id,amount\n1,10\n2,20\n,30\n', 3],
    ['name,2023,2024\nx,1,2\n', 1],
    ['name,1,2,3\nx,4,5,6\n', 1],
    ['name,city\nann,Rome\n\nbob,Oslo\ncy,Bern\n', 3],
    ['name,n\nann,1\n\nbob,oops\ncy,2\n', 3],
    [`${SALES},Total,70\n`, 4, { skip_footer: 0 }],
  ])('and rows that are data stay: %j', async (content, count, options = {}) => {
    expect(await (await fileTable('t.csv', content, options)).rows(COUNT)).toEqual([[String(count)]]);
  });
});

describe('no value is changed by a guess', () => {
  const column = (values) => fileTable('t.csv', `k,v\n${values.map((value) => `x,"${value}"\n`).join('')}`);

  test.each([
    [['+99 100 000 001', '+99.100.000.002']],
    [['612 345 678', '699 000 111']],
    [['192.168.100.200', '10.100.100.101']],
    [['1234', '12E3', '5678']],
  ])('%j are codes', async (values) => {
    expect((await (await column(values)).rows('select v from t')).flat()).toEqual(values);
  });

  test('numbers of every plain form are still numbers', async () => {
    const { rows } = await column(['.5e1', '+1E2', ' 2 ', '', '−1.250', '1e-999']);
    expect((await rows('select v from t')).flat()).toEqual(['5', '100', '2', null, '-1.25', '0']);
  });

  test.each([
    [['9007199254740993', '9007199254740992', '1e3'], /:4 .*has an exponent/],
    [['123456789012', '123456789013', '1.23457E+11'], /:4 .*has an exponent/],
    [['1,2', '3,10', '3,1'], /:2 .*a decimal or a list/],
    [['1.250', '2.500', '1,5'], /:2 .*"1.250", whose mark/],
  ])('%j is reported', async (values, message) => {
    expect(await (await column(values)).errorText('select v from t')).toMatch(message);
  });

  test.each([
    ['k;v\nx;0,5\nx;1.250\n', 'k;v\nx;1.250\n', { decimal: ',' }],
    ['k,v\nx,1.250\n', 'k;v\nx;1.250\n', { decimal: ',' }],
    ['k,v\nx,31/01/2024\nx,01/02/2024\n', 'k,v\nx,01/02/2024\n', { date_format: '%d/%m/%Y' }],
  ])('%j does not settle %j', async (first, second, options) => {
    const folder = tempProject({ '1.csv': first, '2.csv': second });
    const { rows } = await connect(
      configure(folder, { files: { t: '*.csv', configured: { path: '2.csv', ...options } } }),
    );
    const { location, hint } = await faultOf(rows('select v from t'));
    expect(`${location.file}:${location.line}`).toMatch(/2.csv:2$/);
    expect(hint).toContain(Object.keys(options)[0]);
    expect(await rows('select count(v) from configured')).toEqual([['1']]);
  });

  test('Windows-1252 is read with a notice, and Polish is not taken for it', async () => {
    const western = await fileTable('t.csv', Buffer.from('a\nx\nZo\xeb\n', 'latin1'));
    expect(await western.all()).toEqual([['x'], ['Zoë']]);
    expect(western.notices()).toMatch(/t.csv:3 .*"ë".*encoding: windows-1252/);
    const polish = await fileTable('t.csv', Buffer.from('a\nWroc\xb3aw\n', 'latin1'));
    expect(await polish.errorText()).toMatch(/t.csv:2 .*encoding/);
  });
});

describe('JSON', () => {
  test.each([
    ['[\n{"a":1},\n]', /:2 .*there is a comma after the last item/],
    ['[\n{"a":1}\n{"a":2}]', /:3 .*a comma or "]" is missing/],
    ['[\n// old\n{"a":1}]', /:2 .*no comments/],
    ["[\n{'a':1}]", /:2 .*a key in double quotes/],
    ['[\n{"a":\nNone}]', /:3 .*"None" is not a JSON value/],
    ['[\n{"a":"x\ny"}]', /:2 .*not closed on its line/],
    ['[\n{"a":1},\n{"a":2},', /:3 .*cut short/],
    ['{"count":2,\n"data":[{"a":1},{"a":2}]}', /:2 .*records: "data"/],
    ['{"data":{"people":[{"a":1}]}}', /:1 .*records: "data.people"/],
    ['{"results":[],"next":null}', /:1 .*records: "results"/],
  ])('%j is refused with its cause', async (content, message) => {
    expect(await (await fileTable('t.json', content)).errorText(COUNT)).toMatch(message);
  });

  test('one record with a list in it is one row, with a notice until "records" says so', async () => {
    const order = '{"id":1,"items":[{"a":1},{"a":2}]}';
    const [guessed, configured] = [
      await fileTable('t.json', order),
      await fileTable('t.json', order, { records: '.' }),
    ];
    expect([await guessed.rows(COUNT), await configured.rows(COUNT)]).toEqual([[['1']], [['1']]]);
    expect([guessed.notices(), configured.notices()]).toEqual([expect.stringContaining('records: "items"'), '']);
  });
});

test('columns that share their queries are each read by their own values', async () => {
  const kinds = [
    ['1', '2'],
    ['1.5', ''],
    ['31/01/2024', '01/02/2024'],
    ['007', 'x'],
    ['3', 'oops'],
  ];
  const line = (cell) => `${Array.from({ length: 600 }, (_, at) => cell(at)).join(',')}\n`;
  const content = line((at) => `c${at}`) + line((at) => kinds[at % 5][0]) + line((at) => kinds[at % 5][1]);
  const { rows, errorText } = await fileTable('t.csv', content, { types: { c3: 'text' } });
  expect(await rows('select c595 + 1, c596, c597, c3 from t')).toEqual([
    ['2', '1.5', '2024-01-31', '007'],
    ['3', null, '2024-02-01', 'x'],
  ]);
  expect(await errorText('select c599 from t')).toMatch(/:3 Column "c599" holds "oops"/);
}, 60_000);

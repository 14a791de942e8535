import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CsvParser } from '../../src/data-files/csv/parser.js';
import { tempProject } from '../support/cli.js';
import { configure, connect, fileTable } from './harness.js';

const CLEAN = 'id,name,price\n1,Zoë €,12.50\n2,"Ng, Al",3.00\n3,,0.25\n';
const ROWS = [
  ['1', 'Zoë €', '12.50'],
  ['2', 'Ng, Al', '3.00'],
  ['3', null, '0.25'],
];
const SEMICOLONS = 'id;name;price\n1;Zoë €;12,50\n2;Ng, Al;3,00\n3;;0,25\n';
const TABS = 'id\tname\tprice\n1\tZoë €\t12.50\n2\tNg, Al\t3.00\n3\t\t0.25\n';
const manyRows = (count) => Array.from({ length: count }, (_, at) => `${at},row\n`).join('');

describe('gives the clean file’s rows', () => {
  test.each([
    ['as it is', CLEAN],
    ['with a byte-order mark', `\ufeff${CLEAN}`],
    ['in UTF-16, with tabs', Buffer.from(`\ufeff${TABS}`, 'utf16le')],
    ['in big-endian UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['in Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
    ['gzipped', gzipSync(CLEAN)],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['with mixed line ends and none at the end', CLEAN.replace('\n', '\r\n').trimEnd()],
    ['with semicolons and decimal commas', SEMICOLONS],
    ['with a sep= line', `sep=;\n${SEMICOLONS}`],
    ['with a title', `Prices\n${CLEAN}`],
    ['with a title that has a comma', `Prices, March\n\n${CLEAN}`],
    ['with a title that has a comma, and no line below it', `Prices, March 2024\n${CLEAN}`],
    ['with a dated title', `Export;01.03.2024\n${SEMICOLONS}`],
    ['with a spreadsheet’s title', `Prices,,\n,,\n${CLEAN}`],
    ['with comments', `# Exported: today\n# By: us, again\n${CLEAN}`],
    ['with blank lines', `\n${CLEAN.replace('\n2', '\n\n   \n2')},,\n\n`],
    ['with empty rows', CLEAN.replace('\n2', '\n,,\n2')],
    ['with bare delimiters below', `${CLEAN},,\n"","",""\n`, { empty_rows: 'skip' }],
    ['with spaces and capitals in the header', CLEAN.replace('id,name,price', ' ID ,Name ,PRICE ')],
    ['with a space after each delimiter', 'id, name, price\n1, Zoë €, 12.50\n2, "Ng, Al", 3.00\n3, , 0.25\n'],
    ['with a delimiter ending each line', CLEAN.replaceAll('\n', ',\n')],
    ['with a delimiter ending each row', CLEAN.replace(/(\d)\n/g, '$1,\n')],
    ['with a delimiter ending the header', CLEAN.replace('\n', ',\n')],
    ['with no header', CLEAN.replace(/.*\n/, ''), { header: false, columns: ['id', 'name', 'price'] }],
    ['with lines to skip', `a "b\nc,d,e\n${CLEAN}\nThe end\n`, { skip: 2, skip_footer: 1 }],
    ['with other quotes', CLEAN.replaceAll('"', "'"), { quote: "'" }],
    ['with another delimiter', TABS.replaceAll('\t', '§'), { delimiter: '§' }],
    [
      'with other tools’ names for the options',
      Buffer.from(`x\n${SEMICOLONS}`, 'utf16le'),
      { sep: 'semicolon', skiprows: 1, charset: 'utf-16-le', column_types: { price: 'number' } },
    ],
    ['with padding', CLEAN.replace('Zoë €', '  Zoë € '), { trim: true }],
    ['with a word for NULL', CLEAN.replace(',,', ',NULL,'), { null_values: ['NULL'] }],
  ])('%s', async (_, content, options = {}) => {
    const { rows, all } = await fileTable('t.csv', content, options);
    expect(await rows('select id, name, price from t')).toEqual(ROWS);
    expect(await all()).toEqual(ROWS);
  });
});

describe('keeps what the file says', () => {
  test.each([
    [
      'a quoted empty string',
      'a,b\n1,""\n2,\n',
      {},
      [
        ['1', ''],
        ['2', null],
      ],
    ],
    [
      'spaces in text',
      'a,b\n1, x \n2, \n',
      {},
      [
        ['1', ' x '],
        ['2', ' '],
      ],
    ],
    [
      'quotes inside a value',
      'a,b\n1,5" nail\n2,"say ""hi""\r\nnow"\n',
      {},
      [
        ['1', '5" nail'],
        ['2', 'say "hi"\r\nnow'],
      ],
    ],
    ['backslash escapes', 'a,b\n1,"say \\"hi\\" \\\\"\n', { escape: '\\' }, [['1', 'say "hi" \\']]],
    ['the gaps of a single column', 'a\n1\n\n2\n\n\n', {}, [['1'], [null], ['2']]],
    ['a single column with other delimiters in it', 'a\nx;y\nz\nw\n', {}, [['x;y'], ['z'], ['w']]],
    [
      'empty rows, when asked',
      'a,b\n1,2\n,\n',
      { empty_rows: 'keep' },
      [
        ['1', '2'],
        [null, null],
      ],
    ],
    ['a row that starts with #', 'a,b\n#x,2\n', {}, [['#x', '2']]],
    [
      'a column with no name',
      ',a\n0,x\n1,y\n',
      {},
      [
        ['0', 'x'],
        ['1', 'y'],
      ],
    ],
    ['Cyrillic, when declared', Buffer.from('a\n\xcc\xe8\xf0\n', 'latin1'), { encoding: 'cp1251' }, [['Мир']]],
  ])('%s', async (_, content, options, rows) => {
    expect(await (await fileTable('t.csv', content, options)).all()).toEqual(rows);
  });

  test('a value of several megabytes', async () => {
    const { rows } = await fileTable('t.csv', `a,b\n1,x\n2,"${'é'.repeat(3e6)}"\n`);
    expect(await rows('select length(b) from t')).toEqual([['1'], ['3000000']]);
  });

  test('a header with no rows has columns that compare with anything', async () => {
    const { rows } = await fileTable('t.csv', 'a,b\n');
    expect(await rows("select count(*) from t where a > 1 or a like 'x%' or b < date '2024-01-01'")).toEqual([['0']]);
  });
});

describe('an error names the line and the fix', () => {
  test.each([
    ['a short row, late', `a,b\n${manyRows(50000)}7\n`, /t.csv:50002 This row has 1 field, and the header has 2/],
    ['a long row after a value with line ends', 'a,b\n1,"x\ny"\n\n2,x,y\n3,z\n', /t.csv:5 This row has 3 fields/],
    ['a shifted row whose last field is empty', 'a,b,c\n1,x,\n2,Ng, Al,\n3,z,\n', /t.csv:3 This row has 4 fields/],
    ['rows that all outgrow the header', 'a,b\n1,x,y\n2,x,y\n', /t.csv:2 This row has 3 fields/],
    ['a quote that is never closed', 'a,b\n1,"x\n2,y\n', /t.csv:2 A quote opens/],
    ['text after a quote', 'a,b\n1,x\n2,"x"y\n', /t.csv:3 Text follows.*quote: ''/],
    ['an empty file', '', /t.csv: This file is empty/],
    ['no header', '1,x\n2,y\n', /t.csv:1 This line looks like data.*header: false/],
    ['two header rows', 'Who,,Cost,\nid,name,net,tax\n1,x,2,3\n', /t.csv:1 The header could be.*skip: 1/],
    ['a row of totals', 'item,cost\nx,1\ny,2\nTotal,3\n', /t.csv:4 .*skip_footer: 1/],
    ['another code page', Buffer.from('a\nx\n\xcc\xe8\xf0\n', 'latin1'), /t.csv:3 .*encoding/],
    [
      'UTF-8 mixed with a code page',
      Buffer.concat([Buffer.from('a\né\n'), Buffer.from('é\n', 'latin1')]),
      /t.csv:2 .*encoding/,
    ],
    ['a gzip file cut short', gzipSync(`a,b\n${manyRows(5000)}`).subarray(0, 3000), /damaged or cut short/],
    ['a workbook', 'PK\x03\x04', /a workbook/],
  ])('%s', async (_, content, errorText) => {
    const errorShown = await (await fileTable('t.csv', content)).errorText('select count(*) from t');
    expect(errorShown).toMatch(/^unreadable/);
    expect(errorShown).toMatch(errorText);
  });

  test('a repeated name fails only itself', async () => {
    const { rows, errorText } = await fileTable('t.csv', 'id,a,A\n1,x,y\n');
    expect(await rows('select id, a_2 from t')).toEqual([['1', 'y']]);
    expect(await errorText('select count(a) from t')).toMatch(/t.csv:1 More than one column is named "a".*columns/);
  });
});

describe('any values survive', () => {
  const field = fc.option(
    fc.string({ unit: fc.constantFrom('x', 'é', ',', ';', '"', '\\', '\n', '\r', ' ', '#', '😀'), maxLength: 4 }),
  );
  const table = fc.array(fc.tuple(fc.constant('k'), field, field), { minLength: 1, maxLength: 6 });
  const written = (value) =>
    value === null ? '' : /^$|[",\r\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
  const csvOf = (rows, end) => [['a', 'b', 'c'], ...rows].map((row) => row.map(written).join(',') + end).join('');
  const lineEnd = fc.constantFrom('\n', '\r\n', '\r');

  test('the parser, wherever its input is cut', () => {
    const property = fc.property(table, lineEnd, fc.nat(), (rows, end, cut) => {
      const csv = csvOf(rows, end);
      const parser = new CsvParser({ delimiter: ',', quote: '"', escape: '"', trim: 'none' }, 1);
      const at = cut % csv.length;
      const records = [...parser.read(csv.slice(0, at), false), ...parser.read(csv.slice(at), true)];
      expect(records.map(({ fields }) => fields)).toEqual(rows);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  test('the whole way into a table', async () => {
    const samples = fc.sample(fc.tuple(table, lineEnd), { seed: 2, numRuns: 25 });
    const folder = tempProject(Object.fromEntries(samples.map(([rows, end], at) => [`t${at}.csv`, csvOf(rows, end)])));
    const { rows } = await connect(configure(folder, { files: '.' }));
    for (const [at, [expected]] of samples.entries()) expect(await rows(`from t${at}`)).toEqual(expected);
  });
});

test.each(['a,b\nx,1,y\nz,2,w\nv,3,u\n', 'a,b\nx,NA,y\nz,2,w\nv,3,u\n', 'a,b\nx,y,z\np,q,r\ns,t,u\n'])(
  'a header that is too short is not taken for a title: %j',
  async (content) => {
    expect(await (await fileTable('t.csv', content)).errorText()).toMatch(/:2 This row has 3 fields/);
  },
);

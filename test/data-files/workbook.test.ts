import { describe, expect, test } from 'vitest';
import { fileTable } from './harness.js';
import { formatted, withEdit, workbook } from './workbooks.js';

const TABLE = [
  ['id', 'name'],
  [1, 'x'],
  [2, 'y'],
];
const ROWS = [
  ['1', 'x'],
  ['2', 'y'],
];
const SHEET = 'worksheets/sheet1.xml';
const column = (...cells) => ({ S: [['k', 'v'], ...cells.map((cell) => ['x', cell])] });
const written = (xml) => withEdit(workbook(column(7)), SHEET, (sheet) => sheet.replace('<c r="B2"><v>7</v></c>', xml));

describe('gives the rows of the sheet', () => {
  test.each([
    ['as it is', workbook({ S: TABLE })],
    ['below a merged title', workbook({ S: [['Report'], [], ...TABLE] }, { merges: ['A1:B1'] })],
    ['away from the corner', workbook({ S: [[], ...TABLE.map((row) => [null, ...row])] })],
    ['beside an empty sheet', workbook({ Empty: [], S: TABLE })],
    ['that is named', workbook({ A: [['a'], [1]], S: TABLE }), { sheet: 's' }],
    ['that is named and hidden', workbook({ A: [['a'], [1]], S: TABLE }, { hidden: ['S'] }), { sheet: 'S' }],
    ['above its totals', workbook({ S: [...TABLE, [], ['Total', 3]] }), { skip_footer: 1 }],
    ['whatever size it declares', withEdit(workbook({ S: TABLE }), SHEET, (xml) => xml.replace('A1:B3', 'A1:A2'))],
  ])('%s', async (_, bytes, options = {}) => {
    expect(await (await fileTable('t.xlsx', bytes, options)).all()).toEqual(ROWS);
  });

  test('with a notice about a hidden sheet', async () => {
    const { all, notices } = await fileTable('t.xlsx', workbook({ Old: [['a'], [1]], S: TABLE }, { hidden: ['Old'] }));
    expect(await all()).toEqual(ROWS);
    expect(notices()).toMatch(/"Old" \(hidden\).*sheet:/);
  });
});

test.each([
  ['dates', workbook(column(formatted(45322, 'dd/mm/yyyy'), formatted(59, 'm/d/yy'))), ['2024-01-31', '1900-02-28']],
  ['dates from 1904', workbook(column(formatted(43860, 'm/d/yy')), { date1904: true }), ['2024-01-31']],
  ['a time that the format hides', workbook(column(formatted(45322.75, 'm/d/yy'))), ['2024-01-31 18:00:00']],
  ['times', workbook(column(formatted(0.3784722222, 'h:mm'))), ['09:05:00']],
  ['durations', workbook(column(formatted(1.5, '[h]:mm'))), ['36:00:00']],
  ['numbers as stored', workbook(column(formatted(1.234, '0.0'), formatted(0.5, '0%'))), ['1.234', '0.500']],
  ['padded codes', workbook(column(formatted(501, '00000'), formatted(12345, '00000'))), ['00501', '12345']],
  ['text', workbook(column('1.10', '1,234', ' a\nb ')), ['1.10', '1,234', ' a\nb ']],
  ['booleans', workbook(column(true, false, null)), ['true', 'false', null]],
  ['the result of a formula', workbook(column({ t: 'n', v: 3, f: '1+2' })), ['3']],
  ['an error that means NULL', workbook(column(1, { t: 'e', v: 0x2a })), ['1', null], { null_values: ['#N/A'] }],
  ['merged cells, filled', workbook(column('a', null), { merges: ['B2:B3'] }), ['a', 'a'], { merged_cells: 'fill' }],
  ['merged cells, empty', workbook(column('a', null), { merges: ['B2:B3'] }), ['a', null], { merged_cells: 'empty' }],
])('reads %s', async (_, bytes, values, options = {}) => {
  expect((await (await fileTable('t.xlsx', bytes, options)).rows('select v from t')).flat()).toEqual(values);
});

test.each([
  ['an error among words', workbook(column('a', 'b', { t: 'e', v: 7 })), /:4 .*#DIV\/0!, in cell B4.*null_values/],
  ['a long number', written('<c r="B2"><v>1234567890123456781</v></c>'), /:2 .*over 15 digits/],
  ['a formula with no value', written('<c r="B2"><f>1+2</f><v/></c>'), /:2 .*formula with no stored value/],
  [
    'a formula with a stand-in for its value',
    withEdit(written('<c r="B2"><f>1+2</f><v>0</v></c>'), 'workbook.xml', (xml) =>
      xml.replace('</sheets>', '</sheets><calcPr fullCalcOnLoad="1"/>'),
    ),
    /:2 .*formula with no stored value/,
  ],
  ['merged cells', workbook(column('a', null), { merges: ['B2:B3'] }), /:3 .*merged_cells: fill/],
  ['1,234 as text among numbers', workbook(column(1, 2, '1,234')), /:4 .*decimals or for thousands/],
  ['a word among numbers', workbook(column(1, 2, 'some')), /:4 .*"some", which is not a number/],
  ['29 February 1900', workbook(column(formatted(60, 'm/d/yy'))), /:2 .*not a valid date/],
])('%s fails only the checks of its column', async (_, bytes, message) => {
  const { errorText, rows } = await fileTable('t.xlsx', bytes);
  expect(await errorText('select count(v) from t')).toMatch(message);
  expect(await rows('select distinct k from t')).toEqual([['x']]);
});

test.each([
  ['text', 'id\n1\n', /not a zip archive.*format: csv/],
  ['a file cut short', workbook({ S: TABLE }).subarray(0, 3000), /damaged or cut short/],
  ['the older format', workbook({ S: TABLE }, { bookType: 'xls' }), /older .xls format/],
  ['another format', workbook({ S: TABLE }, { bookType: 'ods' }), /its format is ods/],
  ['several sheets', workbook({ A: TABLE, B: TABLE }), /which sheet.*"A", "B".*sheet: "A"/],
  ['an unknown sheet', workbook({ Orders: TABLE }), /Did you mean "Orders"/, { sheet: 'Order' }],
  ['totals', workbook({ S: [['item', 'cost'], ['x', 1], ['y', 2], [], ['Total cost', 3]] }), /:5 .*skip_footer: 1/],
  ['a block of titles', workbook({ S: [['Account:', 'x'], [], ...TABLE] }), /:1 .*skip: 2/],
])('refuses %s', async (_, bytes, message, options = {}) => {
  expect(await (await fileTable('t.xlsx', bytes, options)).errorText('select count(*) from t')).toMatch(message);
});

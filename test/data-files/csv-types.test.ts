import { describe, expect, test } from 'vitest';
import { fileTable } from './harness.js';

/** A file whose column `v` holds these values, from line 2 on. */
function column(values, { delimiter = ',', ...options } = {}) {
  const rows = values.map((value) => `x${delimiter}"${value}"\n`);
  return fileTable('t.csv', `k${delimiter}v\n${rows.join('')}`, options);
}

describe('a column is read as', () => {
  test.each([
    ['BIGINT', ['1', ' -20 ', '+3', '', '−4'], ['1', '-20', '3', null, '-4']],
    ['BIGINT', ['9007199254740993'], ['9007199254740993']],
    ['HUGEINT', ['123456789012345678901234567890'], ['123456789012345678901234567890']],
    ['VARCHAR', ['1'.repeat(50)], ['1'.repeat(50)]],
    ['DECIMAL(38,2)', ['12345678901234567.89', '0.1', '.5', '7'], ['12345678901234567.89', '0.10', '0.50', '7.00']],
    ['DECIMAL(38,20)', ['0.12345678901234567891'], ['0.12345678901234567891']],
    ['DOUBLE', ['0.30000000000000004', '1.5'], ['0.30000000000000004', '1.5']],
    ['DOUBLE', ['1.5e3', '2'], ['1500', '2']],
    ['DECIMAL(38,3)', ['1.234', '5'], ['1.234', '5.000']],
    ['DECIMAL(38,1)', ['1,234.5', '1,000'], ['1234.5', '1000.0']],
    ['DECIMAL(38,1)', ['1.234,5', '1.000', '2\u00a0000,5'], ['1234.5', '1000.0', '2000.5']],
    ['BIGINT', ['1,234,567', '1,000'], ['1234567', '1000']],
    ['BIGINT', ['1.234', '5'], ['1234', '5'], { delimiter: ';', decimal: ',' }],
    ['VARCHAR', ['007', '12', '100'], ['007', '12', '100']],
    ['VARCHAR', ['+4915112345678'], ['+4915112345678']],
    ['VARCHAR', ['1E5', 'JFK', 'LAX'], ['1E5', 'JFK', 'LAX']],
    ['VARCHAR', ['NO', 'yes', 'NA', 'T'], ['NO', 'yes', 'NA', 'T']],
    ['VARCHAR', ['no', 'yes'], ['no', 'yes']],
    ['BOOLEAN', ['TRUE', 'false'], ['true', 'false']],
    ['BIGINT', ['1', 'NA'], ['1', null], { null_values: 'NA' }],
    [
      'DATE',
      ['2024-01-31', '2024/2/1', '3 Feb 2024', '04-FEB-2024', 'February 5, 2024', '06.02.2024'],
      ['2024-01-31', '2024-02-01', '2024-02-03', '2024-02-04', '2024-02-05', '2024-02-06'],
    ],
    ['DATE', ['01/02/2024', '31/01/2024'], ['2024-02-01', '2024-01-31']],
    ['DATE', ['1/2/2024', '1/31/2024'], ['2024-01-02', '2024-01-31']],
    ['DATE', ['01/01/2024'], ['2024-01-01']],
    [
      'DATE',
      ['2024-Jan-31', '2024 January 31', 'Jan-31-2024', 'Jan 31st, 2024', '31st of Jan, 2024'],
      Array(5).fill('2024-01-31'),
    ],
    ['DATE', ['1st August 2024', 'August 1 2024', '01AUG2024'], Array(3).fill('2024-08-01')],
    ['VARCHAR', ['2024-market-01', 'junior-1-2024'], ['2024-market-01', 'junior-1-2024']],
    ['DATE', ['01/02/2024'], ['2024-01-02'], { date_format: '%m/%d/%Y' }],
    ['DATE', ['01/02/24'], ['2024-02-01'], { date_format: '%d/%m/%y' }],
    ['DATE', ['01/02/2024'], ['2024-02-01'], { date_format: 'DD/MM/YYYY' }],
    ['DATE', ['1-Feb-24'], ['2024-02-01'], { dateformat: 'd-MMM-yy' }],
    ['DATE', ['20240131'], ['2024-01-31'], { date_format: '%Y%m%d' }],
    ['TIMESTAMP', ['01/02/2024 9:05'], ['2024-02-01 09:05:00'], { date_format: '%d/%m/%Y' }],
    [
      'TIMESTAMP',
      ['2024-01-31T10:00', '1/31/2024 1:02:03 PM', '2024-01-31', '2024-01-31 10:00:00,25'],
      ['2024-01-31 10:00:00', '2024-01-31 13:02:03', '2024-01-31 00:00:00', '2024-01-31 10:00:00.25'],
    ],
    [
      'TIMESTAMP WITH TIME ZONE',
      ['2024-01-31T10:00:00Z', '2024-01-31 15:30+05:30', '2024-01-31 11:00:00 +0100', '2024-01-31 10:00:00 UTC'],
      Array(4).fill('2024-01-31 10:00:00+00'),
    ],
    ['TIMESTAMP WITH TIME ZONE', ['Wed, 31 Jan 2024 10:00:00 GMT'], ['2024-01-31 10:00:00+00']],
    ['TIME', ['9:05', '10:00:30'], ['09:05:00', '10:00:30']],
    ['VARCHAR', ['9:05', '45:10'], ['9:05', '45:10']],
    ['VARCHAR', ['1', '2', 'x'], ['1', '2', 'x'], { types: { V: 'text' } }],
    ['VARCHAR', ['1.10'], ['1.10'], { types: { '*': 'text' } }],
    ['BIGINT', ['007', '12.0'], ['7', '12'], { types: { v: 'integer' } }],
    ['DECIMAL(5,2)', ['1,5'], ['1.50'], { types: { v: 'decimal(5, 2)' } }],
    ['DOUBLE', ['1', 'NaN'], ['1', 'NaN'], { types: { v: 'double' } }],
    ['BOOLEAN', ['yes', 'NO'], ['true', 'false'], { types: { v: 'boolean' } }],
    ['DATE', [''], [null], { types: { v: 'date' } }],
  ])('%s: %j', async (type, values, expected, options = {}) => {
    const { rows, types } = await column(values, options);
    expect((await rows('select v from t')).flat()).toEqual(expected);
    expect((await types())[1]).toBe(`v ${type}`);
  });

  test('other columns do not affect it', async () => {
    const { rows, errorText } = await fileTable('t.csv', 'a;b;c;d\n1.234;0,5;01/02/2024;31/01/2024\n');
    expect(await rows('select b, d from t')).toEqual([['0.5', '2024-01-31']]);
    expect(await errorText('select a from t')).toMatch(/t.csv:2 .*`decimal/);
    expect(await errorText('select c from t')).toMatch(/t.csv:2 .*`date_format/);
  });

  test('its last row counts too', async () => {
    const many = (value) => Array(30000).fill(value);
    expect(await (await column([...many('1'), '1.25'])).rows('select sum(v) from t')).toEqual([['30001.25']]);
    expect(await (await column([...many('12345'), '00501'])).rows('select min(v) from t')).toEqual([['00501']]);
    expect(await (await column([...many('01/02/2024'), '01/13/2024'])).rows('select min(v) from t')).toEqual([
      ['2024-01-02'],
    ]);
  });
});

describe('a value that cannot be read fails its column and no other', () => {
  test.each([
    [
      'a word among numbers',
      [...Array(30000).fill('1'), 'about 5'],
      /t.csv:30002 Column "v" holds "about 5", which is not a number/,
    ],
    ['placeholders among numbers', [...Array(5000).fill('NA'), '5'], /:2 .* 4,999 more .*null_values: \["NA"\]/],
    ['NaN', ['1.5', 'NaN'], /:3 .*"NaN"/],
    ['a number too large', ['1', '1e999'], /:3 .*"1e999"/],
    ['prices with a currency', ['$9', '$10'], /:2 .*"\$9".*types: \{"v": text\}/],
    ['a stray leading zero', [...Array(200).fill('5'), '007'], /:202 .*like a code/],
    ['two decimal marks', ['1.5', '2.5', '3,5'], /:4 .*"3,5", but its decimal mark is "."/],
    ['1,234', ['5', '1,234'], /:3 .*"1,234", whose mark could stand.*decimal: ","/],
    ['1.234 beside semicolons', ['1.234'], /:2 .*"1.234", whose mark/, { delimiter: ';' }],
    ['1.234 beside tabs', ['1.234'], /:2 .*"1.234", whose mark/, { delimiter: '\t' }],
    ['day or month', ['01/01/2024', '01/02/2024'], /:3 .*"01\/02\/2024", which could have.*date_format: "%d\/%m\/%Y"/],
    ['both orders', ['13/01/2024', '01/13/2024'], /:3 .*"01\/13\/2024"/],
    ['a short year', ['31-01-24'], /:2 .*two digits.*%y/],
    ['a short year after a month', ['Jan 31, 24'], /:2 .*only two digits/],
    ['dots with the month first', ['01.31.2024'], /:2 .*day first.*date_format: "%m\.%d\.%Y"/],
    ['a day that does not exist', ['2024-01-31', '2024-02-30'], /:3 .*"2024-02-30", which is not a date/],
    ['a date against its format', ['01/02/2024', '31/01/2024'], /:3 .*format %m/, { date_format: '%m/%d/%Y' }],
    ['a word among booleans', ['true', 'false', 'maybe'], /:4 .*"maybe"/],
  ])('%s', async (_, values, message, options = {}) => {
    const { rows, errorText } = await column(values, options);
    expect(await errorText('select count(*) from t where v is null')).toMatch(message);
    expect(await rows('select count(k) from t')).toEqual([[String(values.length)]]);
  });

  test('whatever the statement does with it', async () => {
    const { errorText } = await column(['1', '2', 'x']);
    for (const sql of [
      'count(v) from t',
      'max(v) from t',
      '1 from t where v > 100',
      '1 from t where v = 100',
      'v from t group by v having count(*) > 1',
    ]) {
      expect(await errorText(`select ${sql}`)).toMatch(/^sql t.csv:4/);
    }
  });
});

describe('a value against its declared type fails the file', () => {
  test.each([
    ['integer', '1.5'],
    ['integer', '15e-1'],
    ['integer', '99999999999999999999'],
    ['decimal(5,2)', '1.2345'],
    ['date', '2024-01-31 10:00:00'],
    ['timestamp', 'soon'],
    ['json', '{'],
  ])('%s: %s', async (type, value) => {
    const { errorText } = await column([value], { types: { v: type } });
    expect(await errorText('select k from t')).toContain(`t.csv:2 Column "v" holds "${value}"`);
  });

  test('as does a type for a column that is not there', async () => {
    const { errorText } = await fileTable('t.csv', 'price\n1\n', { types: { prise: 'text' } });
    expect(await errorText()).toContain('Did you mean "price"?');
  });
});

test('comparing codes with a number points to "types"', async () => {
  expect(await (await column(['01', '12'])).errorText('from t where v > 5')).toMatch(/^sql .*"types"/s);
});

test('dates of bare digits that are used as dates name the option that reads them', async () => {
  const { errorText } = await fileTable('t.csv', 'day\n20240131\n');
  for (const bound of ["'2024-01-01'", 'current_date']) {
    expect(await errorText(`from t where day > ${bound}`)).toContain('date_format: "%Y%m%d"');
  }
});

test('a column is empty only if it has no value at all, not if its sample is empty', async () => {
  const { rows } = await fileTable('t.csv', 'id,empty,placeholders\n1,,NA\n2,,NA\n');
  expect(await rows("select count(placeholders), count(empty = 1), count(empty = date '2024-01-31') from t")).toEqual([
    ['2', '0', '0'],
  ]);
});

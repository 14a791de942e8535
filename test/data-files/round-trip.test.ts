import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WarehouseError } from '../../src/warehouse/errors.js';
import { tempProject } from '../support/cli.js';
import { configure, connect } from './harness.js';
import { formatted, workbook } from './workbooks.js';

const RUNS = Number(process.env.DQ_TEST_ROUND_TRIPS ?? 120);
const WORDS = ['Zoë', 'Ng, Al', 'a;b', 'say "hi"', 'two\nlines', 'two\r\nlines', 'x|y', 'Müller', 'tab\there', "it's"];
const digits = (length) => fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: length, maxLength: length });
const fixed = (scale) => fc.integer({ min: -99_999, max: 999_999 }).map((n) => (n / 10 ** scale).toFixed(scale));

/** Each value is the text that the table must give back. */
const VALUES = {
  whole: fc.integer({ min: -50, max: 5000 }).map(String),
  long: digits(18).map((rest) => `1${rest}`),
  cents: fixed(2),
  weight: fixed(3),
  day: fc.integer({ min: 18_000, max: 21_000 }).map((days) => new Date(days * 864e5).toISOString().slice(0, 10)),
  word: fc.constantFrom(...WORDS),
  code: digits(4).map((rest) => `0${rest}`),
  phone: fc.tuple(digits(3), digits(3)).map(([a, b]) => `+99 100 ${a} ${b}`),
};
const NUMBERS = ['whole', 'cents', 'weight'];

/** The first column is a key and the last an amount, so that there is something to add up. */
const tables = fc.array(fc.constantFrom(...Object.keys(VALUES)), { maxLength: 4 }).chain((middle) => {
  const row = fc.tuple(...middle.map((kind) => fc.option(VALUES[kind], { freq: 8 })), fc.integer({ min: 1, max: 900 }));
  return fc.array(row, { minLength: 2, maxLength: 8, size: 'max' }).map((rows) => ({
    kinds: ['word', ...middle, 'whole'],
    names: ['key', ...middle.map((kind, at) => `${kind} ${'abcd'[at]}`), 'amount'],
    rows: rows.map((cells, at) => [`k${at}`, ...cells.map((cell) => (cell === null ? null : String(cell)))]),
  }));
});

const rarely = (...choices) => fc.constantFrom(...choices, ...Array(choices.length * 3).fill(undefined));
const ways = fc.record({
  format: fc.constantFrom('csv', 'csv', 'csv', 'json', 'jsonl', 'xlsx'),
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  quotesAll: fc.boolean(),
  lineEnds: fc.constantFrom(['\n'], ['\r\n'], ['\r'], ['\n', '\r\n']),
  endsLastLine: fc.boolean(),
  encoding: fc.constantFrom('utf8', 'utf8', 'bom', 'utf16', 'latin1', 'gzip'),
  decimalComma: fc.boolean(),
  dates: rarely('$3/$2/$1', '$2/$3/$1', '$3.$2.$1'),
  title: rarely([['Report']], [['Report'], []], [['Account:', '12345'], ['Period:', 'May'], []]),
  totals: rarely('Total', 'Total sales', 'Grand total:', 'Summe'),
  wrapsHeader: fc.boolean(),
  wrapper: rarely('data', 'results'),
  indent: fc.constantFrom(0, 2),
  date1904: fc.boolean(),
});

function withFrame({ names, rows }, way, spell) {
  const padded = (cells) => names.map((_, at) => cells[at] ?? null);
  const total = String(rows.reduce((sum, row) => sum + Number(row.at(-1)), 0));
  const footer = way.totals ? [[way.totals, ...Array(names.length - 2).fill(null), total]] : [];
  const header = way.wrapsHeader ? names.map((name) => name.replace(' ', '\n')) : names;
  const spelled = [...rows, ...footer].map((row) => row.map((cell, at) => (cell === null ? null : spell(cell, at))));
  return [...(way.title ?? []).map(padded), header, ...spelled];
}

function saveText(lines, way) {
  const ends = lines.map((line, at) => line + way.lineEnds[at % way.lineEnds.length]).join('');
  const text = way.endsLastLine ? ends : ends.replace(/\r?\n$|\r$/, '');
  if (way.encoding === 'gzip') return gzipSync(text);
  if (way.encoding === 'utf16') return Buffer.from(`\ufeff${text}`, 'utf16le');
  return way.encoding === 'bom' ? `\ufeff${text}` : Buffer.from(text, way.encoding);
}

function saveCsv(table, way) {
  const grid = withFrame(table, way, (cell, at) => {
    if (table.kinds[at] === 'day' && way.dates) return cell.replace(/(\d+)-(\d+)-(\d+)/, way.dates);
    return way.decimalComma && NUMBERS.includes(table.kinds[at]) ? cell.replace('.', ',') : cell;
  });
  const needsQuotes = (cell) => way.quotesAll || /["\r\n]/.test(cell) || cell.includes(way.delimiter);
  const field = (cell) => (cell === null ? '' : needsQuotes(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return saveText(
    grid.map((row) => row.map(field).join(way.delimiter)),
    way,
  );
}

function saveJson({ kinds, names, rows }, way) {
  const value = (cell, at) => ([...NUMBERS, 'long'].includes(kinds[at]) ? String(cell) : JSON.stringify(cell));
  const gap = way.indent && way.format === 'json' ? '\n  ' : '';
  const objects = rows.map((row) => `{${row.map((cell, at) => `${gap}"${names[at]}":${value(cell, at)}`).join(',')}}`);
  if (way.format === 'jsonl') return saveText(objects, way);
  const list = `[${objects.join(`,${gap}`)}]`;
  return saveText((way.wrapper ? `{"${way.wrapper}":${list}}` : list).split('\n'), way);
}

function saveWorkbook(table, way) {
  const grid = withFrame(table, way, (cell, at) => {
    if (table.kinds[at] === 'day')
      return formatted(Date.parse(cell) / 864e5 + (way.date1904 ? 24_107 : 25_569), 'm/d/yy');
    return NUMBERS.includes(table.kinds[at]) ? formatted(Number(cell), '0.0') : cell;
  });
  return workbook({ Sheet: grid }, { date1904: way.date1904 });
}

const SAVERS = { csv: saveCsv, json: saveJson, jsonl: saveJson, xlsx: saveWorkbook };

/** Whether the file was saved in a way that may be ambiguous. Any other must be read. */
function mayBeRefused({ kinds }, way) {
  if (way.format.startsWith('json')) return way.format === 'json' && way.wrapper !== undefined;
  const hasAmbiguousValues = kinds.includes('weight') || (kinds.includes('day') && way.dates);
  return Boolean(way.title || way.totals || (way.format === 'csv' && hasAmbiguousValues));
}

test('a random table, saved in a random ordinary way, is read back equal or refused with a cause', async () => {
  const samples = fc.sample(fc.tuple(tables, ways), { seed: 10, numRuns: RUNS });
  const files = samples.map(([table, way], at) => [`t${at}.${way.format}`, SAVERS[way.format](table, way)]);
  const { query } = await connect(configure(tempProject(Object.fromEntries(files)), { files: '.' }));
  let read = 0;
  for (const [at, [table, way]] of samples.entries()) {
    const about = JSON.stringify({ at, way, table });
    const outcome = await query(`from t${at}`).catch((error) => error);
    if (outcome instanceof WarehouseError) {
      expect.soft(mayBeRefused(table, way), `${outcome.message} ${about}`).toBe(true);
      expect.soft(outcome, about).toMatchObject({
        location: { file: expect.stringContaining(files[at][0]), line: expect.any(Number) },
        hint: expect.stringMatching(/`(skip|skip_footer|decimal|date_format|records|delimiter)\b/),
      });
      continue;
    }
    const comparable = (rows) =>
      rows.map((row) =>
        row.map((cell, at) => (cell !== null && NUMBERS.includes(table.kinds[at]) ? Number(cell) : cell)),
      );
    expect
      .soft(
        outcome.columns.map(({ name }) => name.replace('\n', ' ')),
        about,
      )
      .toEqual(table.names);
    // A line break in a workbook's cell is always read as LF.
    const saved = table.rows.map((row) =>
      row.map((cell) => (cell && way.format === 'xlsx' ? cell.replace('\r', '') : cell)),
    );
    expect.soft(comparable(outcome.rows), about).toEqual(comparable(saved));
    read++;
  }
  expect(read).toBeGreaterThan(RUNS / 2);
}, 600_000);
